"""What TeX and Typst make of diagrams."""

import re
import subprocess
from xml.etree.ElementTree import fromstring

import pytest

from derivgen.render.diagrams import draw
from derivgen.render.diagrams.labels import SMALL, formula
from derivgen.render.typst_math import typst_math
from tests.render.figures import (
    DEEP,
    FIGURES,
    JACOBIANS,
    LABELS,
    PLAIN,
    SINE,
    random_graph,
)


@pytest.mark.needs("pdflatex")
@pytest.mark.parametrize("document_class", ["[12pt]{article}", "{beamer}"])
def test_tex_keeps_pictures_and_labels_inside_their_room(document_class, tmp_path):
    def measured(content):
        return rf"\sbox0{{{content}}}\typeout{{SIZE \the\wd0,\the\ht0,\the\dp0}}" + "\n"

    cases = [(figure, width) for figure in (SINE, JACOBIANS, random_graph(4), DEEP) for width in (120, 345)]
    labels = [formula(label, PLAIN, SMALL) for label in LABELS[1:]]
    body = "".join(measured(draw(figure, PLAIN, "latex", width=width)) for figure, width in cases)
    body += "".join(measured(rf"\fontsize{{9}}{{12}}\selectfont$\displaystyle {label.latex}$") for label in labels)
    slide = draw(SINE, PLAIN, "latex")
    body += rf"\begin{{frame}}{slide}\end{{frame}}" if "beamer" in document_class else slide
    preamble = rf"\documentclass{document_class}\usepackage{{amsmath,amssymb,tikz}}"
    (tmp_path / "a.tex").write_text(rf"{preamble}\begin{{document}}{body}\end{{document}}")
    run = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "a.tex"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout[-2000:]
    sizes = [tuple(map(float, found)) for found in re.findall(r"SIZE (\S+)pt,(\S+)pt,(\S+)pt", run.stdout)]
    for (_, width), size in zip(cases, sizes[: len(cases)], strict=True):
        assert size[0] <= min(width, 307 if "beamer" in document_class else 390)
        assert size[1] <= (230 if "beamer" in document_class else 470)
    for label, size in zip(labels, sizes[len(cases) :], strict=True):
        assert all(real <= room + 1 for real, room in zip(size, label.extent, strict=True)), (label.latex, size)


@pytest.mark.needs("typst")
def test_typst_compiles_every_picture_within_its_width():
    import typst

    drawings = [draw(figure, PLAIN, "typst", width=200, typst_math=typst_math) for figure in FIGURES]
    source = "#set page(width: auto, height: auto, margin: 0pt)\n" + "\n#pagebreak()\n".join(drawings)
    pages = typst.compile(source.encode(), format="svg")
    assert len(pages) == len(FIGURES)
    assert all(50 < float(fromstring(page).get("width").removesuffix("pt")) <= 200 for page in pages)


@pytest.mark.needs("typst")
def test_typst_sets_each_label_inside_its_room():
    import typst

    labels = [formula(label, PLAIN, SMALL) for label in LABELS[1:]]
    page = "#set page(width: auto, height: auto, margin: 0pt)\n"
    page += '#set text(9pt, top-edge: "bounds", bottom-edge: "bounds")\n'
    source = page + "#pagebreak()".join(f"$ {typst_math(label.latex)} $" for label in labels)
    for label, svg in zip(labels, typst.compile(source.encode(), format="svg"), strict=True):
        _, _, width, height = map(float, fromstring(svg).get("viewBox").split())
        assert width <= label.extent.width and height <= label.extent.height, label.latex
