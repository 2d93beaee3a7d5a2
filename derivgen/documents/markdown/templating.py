"""What a site's generator does before Markdown is read: Liquid, Hugo's shortcodes, MDX, and the marks of MyST and d2l.

Each is rewritten as HTML or Markdown, or left out with a warning. No line moves.
"""

from __future__ import annotations

import re
from html import escape

from derivgen.documents.markdown.nodes import Node, attributes_of
from derivgen.parse.prose import CODE_SPAN, math_at

_TOKEN = re.compile(
    r"(?P<code>^[ \t>]*(?P<fence>`{3,}|~{3,})(?!\{(?!code)[a-z:-]+\})[^`\n]*\n.*?^[ \t>]*(?P=fence)[`~]*[ \t]*$"
    r"|<!--(?:(?!<!--).)*?-->|<(?P<raw>script|style|svg|pre)\b(?:(?!<(?P=raw)).)*?</(?P=raw)>)"
    r"|\{%-?\s*(?P<verbatim>comment|highlight|math|m|katex|latex)\b(?P<given>[^%\n]*)%\}(?P<body>.*?)"
    r"\{%-?\s*(?:end(?P=verbatim)|em)\s*-?%\}"
    r"|\{\{[<%]\s*(?P<paired>highlight|katex|math|mermaid)\b(?P<options>[^\n}]*)[>%]\}\}"
    r"(?P<inner>(?:(?!\{\{[<%]).)*)\{\{[<%]\s*/\s*(?P=paired)\s*[>%]\}\}"
    r"|\{%-?\s*(?P<liquid>[a-z](?:(?!%\}|\{%).){0,2000}?)\s*-?%\}"
    r"|\{\{[<%]\s*(?P<shortcode>(?:(?!\{\{[<%]).){1,2000}?)\s*[>%]\}\}"
    r"|(?<![\w}^])\{\{-?\s*(?P<variable>[#\"'a-zA-Z][^{}\n ][^{}\n]*?)\s*-?\}\}"
    r"|(?P<unseen>\{/\*(?:(?!\{/\*).)*?\*/\}|\{::comment\}.*?\{:/(?:comment)?\}|\{::[^{}\n]*\}|\{:/\w*\}"
    r"|^import [^\n]*['\"];?[ \t]*$)"
    r"|(?P<other>[$`\\])",
    re.DOTALL | re.MULTILINE,
)
_MYST = re.compile(r"^(?:`{3,}|:{3,})\{[a-z:-]{4,}\}|^\([\w:-]+\)=$|\{(?:eq|ref|numref|cite|doc)\}`", re.MULTILINE)
_D2L = re.compile(r"^:(?:label|eqlabel|begin_tab):`", re.MULTILINE)
_SITE_ROOT = re.compile(r"site\.(?:base_?url|url|github\.url)")
_CALLOUTS = "hint note notice alert callout admonition details expand tab tip warning info".split()
_WITHOUT_EFFECT = "raw endraw tabs /tabs columns /columns katex math".split()


def rewritten(text: str, fields: dict[str, str]) -> tuple[str, list[Node]]:
    """The page as plain Markdown and HTML, and the warnings. `fields` are those of its front matter."""
    is_myst, is_d2l = bool(_MYST.search(text)), bool(_D2L.search(text))
    parts: list[str] = []
    warnings: list[Node] = []
    position, is_raw = 0, False

    def prose(part: str) -> str:
        if is_myst:
            part = re.sub(r"(?<=\n)(?:%(.*)|\+\+\+.*)", lambda line: f"<!--{line[1]}-->" if line[1] else "", part)
        return re.sub(r"[(\[](?:\*\*|~~)|(?:\*\*|~~)[)\]]", "", part) if is_d2l else part  # the marks of its slides

    if is_d2l:
        text = re.sub(r"(?m)^:begin_tab:`(.*)`", lambda tab: f'<details title="{escape(tab[1])}">', text)
        text = re.sub(r"(?m)^:end_tab:", "</details>", text)
    while token := _TOKEN.search(text, position):
        parts.append(prose(text[position : token.start()]))
        position = token.end()
        if token["other"]:
            position = _end_of_code_or_math(text, token.start())
            parts.append(text[token.start() : position])
            continue
        tag = token["liquid"]
        is_raw = tag == "raw" or (is_raw and tag != "endraw")
        if token["code"] or (is_raw and tag != "raw"):
            parts.append(token[0])
            continue
        new, warning = _replacement(token, fields)
        parts.append(new + "\n" * (token[0].count("\n") - new.count("\n")))
        if warning:
            warnings.append(Node("warning", text.count("\n", 0, token.start()) + 1, warning))
    return "".join([*parts, prose(text[position:])]), warnings


def _end_of_code_or_math(text: str, start: int) -> int:
    if code := CODE_SPAN.match(text, start):
        return code.end()
    math = math_at(text, start)
    return (
        math.end
        if math and "{%" not in math.tex and "\n\n" not in math.tex
        else start + (2 if text[start] == "\\" else 1)
    )


def _replacement(token: re.Match[str], fields: dict[str, str]) -> tuple[str, str]:
    """What stands for it, and a warning if that is not all of it."""
    shown = " ".join(token[0].split())
    shown = shown if len(shown) < 60 else f"{shown[:57]}..."
    if name := token["verbatim"] or token["paired"]:
        return _verbatim(name, token["given"] or token["options"] or "", token["body"] or token["inner"] or ""), ""
    if token["unseen"]:
        return "", ""
    if variable := token["variable"]:
        if literal := re.fullmatch(r"""(["'])(.*?)\1(?:\s*\|\s*(?:\w+_url|prepend: *site\.\w+))*""", variable):
            return literal[2], ""
        if _SITE_ROOT.match(variable):
            return "", ""
        if (value := fields.get(variable.removeprefix("page."))) and "\n" not in value:
            return value, ""
        return token[0], f"only a site can fill in {shown}, so it is printed as it stands"
    name, _, rest = " ".join((token["liquid"] or token["shortcode"]).split()).partition(" ")
    options = attributes_of(f" {rest}")
    unnamed = [a or b for a, b in re.findall(r"""(?<!\S)(?:"([^"]*)"|'((?:\\.|[^'])*)')""", rest)]
    if name in _WITHOUT_EFFECT:
        return "", ""
    if name in ("ref", "relref", "link", "post_url"):
        return rest.strip("\"'"), ""
    if name.removeprefix("/") in _CALLOUTS:
        title = options.get("title") or next(iter(unnamed), "") or options.get("type") or rest or name
        return "</details>" if name[0] == "/" else f"<details><summary>{title[0].upper()}{title[1:]}</summary>", ""
    if name in ("sidenote", "marginnote") and unnamed:
        return f"^[{unnamed[-1]}]", ""
    picture = next(filter(None, map(options.get, ("src", "path", "url", "file", "img", "image"))), "")
    caption = next(filter(None, map(options.get, ("caption", "description", "title"))), "")
    if name in ("maincolumn", "fullwidth", "marginfigure") and len(unnamed) > 1:
        picture, caption = unnamed[-2:]
    if picture and re.search("fig|im(?:g|age)|column|width", f"{name} {rest.partition(' ')[0]}"):
        image = f'<img src="{escape(picture)}" alt="{escape(options.get("alt", ""))}">'
        return f"<figure>{image}<figcaption>{caption}</figcaption></figure>", ""
    if words := options.get("content") or options.get("note") or options.get("text"):
        return f"({words})", f"only a site can carry out {shown}, so its text alone is printed"
    return "", "" if name.startswith(("/", "end")) else f"only a site can carry out {shown}, so it is left out"


def _verbatim(name: str, options: str, body: str) -> str:
    if name == "comment":
        return ""
    if name in ("highlight", "mermaid"):
        language = next(iter(options.replace('"', "").split()), name)
        return f'<pre class="{escape(language)}">{escape(body)}</pre>'
    if body.strip() and math_at(body.strip(), 0) and not body.strip().startswith("\\begin"):
        return body
    is_display = "display" in options or (name in ("math", "latex") and name != "m")
    return f'<script type="math/tex{"; mode=display" * is_display}">{body}</script>'
