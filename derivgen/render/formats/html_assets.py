"""The styles, font and scripts that derivations need, for HTML that must bring its own."""

from __future__ import annotations

import re
from base64 import b64encode
from functools import cache
from html import escape

from derivgen.templates import FOLDER

ASSETS = FOLDER.parent / "mkdocs_plugin" / "assets"
STYLES, FONT = "derivgen.css", "latinmodern-math.woff2"
ROOT = re.compile(r'<(?:div class="derivgen(?:-error)?|span class="derivgen-math)[" ][^>]*>')

# Each script, and the markup that calls for it.
_SCRIPTS = {
    "copy.js": '<button class="derivgen-copy',
    "selection.js": 'class="derivgen-math',
    "links.js": 'class="derivgen-math',
    "print.js": '<details class="derivgen-',
}
_FONT_RULE = re.compile(r"@font-face \{.*?\}")
_EMBEDDED = re.compile(r"<(style|script) data-derivgen>.*?</\1>|<link data-derivgen [^>]*>", re.DOTALL)


@cache
def _one_line(name: str) -> str:
    return " ".join(re.sub(r"/\*.*?\*/", "", (ASSETS / name).read_text("utf-8"), flags=re.DOTALL).split())


@cache
def _font_rule() -> str:
    data = b64encode((ASSETS / FONT).read_bytes()).decode()
    rule: str = _FONT_RULE.findall(_one_line(STYLES))[0]
    return rule.replace(FONT, f"data:font/woff2;base64,{data}").replace('"', "'")


def _inside_first_root(html: str, tags: str) -> str:
    """Puts tags where a theme that swaps only the page's content, as instant navigation does, brings them along."""
    return ROOT.sub(lambda root: root[0] + tags, html, count=1)


def _scripts(html: str) -> list[str]:
    return [name for name, markup in _SCRIPTS.items() if markup in html]


def link_assets(page: str, folder: str, *, always: bool = False) -> str:
    """A whole page, with links to what it needs from the assets at the URL `folder`.

    With `always`, a page that has no formula links the styles too. A theme that swaps only the content scrolls to an
    anchor at once, and so needs them in place before the reader comes to a page that has one.
    """
    if not (always or ROOT.search(page)):
        return page
    folder = escape(folder)
    scripts = "".join(f'<script defer src="{folder}/{name}"></script>' for name in _scripts(page))
    page = ROOT.sub(lambda root: scripts + root[0], page, count=1)  # in the content, to run on each page swapped in
    link = f'<link rel="stylesheet" href="{folder}/{STYLES}">'
    head, head_end, body = page.partition("</head>")
    return head + link + head_end + body if head_end else _inside_first_root(page, link)


def embed_assets(html: str, *, indexed: bool = False, font: bool = True) -> str:
    """The HTML with one copy of what its derivations need, however many of them brought their own.

    If the text will be indexed for search, the font travels in an attribute, which no indexer reads.
    """
    if not ROOT.search(html):
        return html
    html = _EMBEDDED.sub("", html)
    tags = f"<style data-derivgen>{_FONT_RULE.sub('', _one_line(STYLES))}</style>"
    font = font and "<math" in html
    if font and indexed:
        tags += f'<link data-derivgen rel="stylesheet" href="data:text/css,{_font_rule()}">'
    elif font:
        tags += f"<style data-derivgen>{_font_rule()}</style>"
    if scripts := _scripts(html):
        tags += f"<script data-derivgen>{' '.join(map(_one_line, scripts))}</script>"
    return _inside_first_root(html, tags)
