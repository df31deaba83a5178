"""The page's frame and its pictures. All text passes through `html.escape`."""

import base64
import html
import io
from collections.abc import Callable, Mapping

from matplotlib.figure import Figure

# The policy lets nothing load or run, whatever a name in the page might hold.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #30343f; max-width: 62rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; margin-bottom: .3rem; }
h2 { font-size: 1.2rem; margin-top: 2.2rem; border-bottom: 1px solid #d8dbe2; }
nav a { color: #1b6ca8; margin-right: 1rem; text-decoration: none; white-space: nowrap; }
table { border-collapse: collapse; margin: .8rem 0; font-variant-numeric: tabular-nums; }
th, td { padding: .15rem 1.2rem .15rem .4rem; vertical-align: top; }
td:first-child { white-space: nowrap; }
tbody tr:nth-child(odd) { background: #f4f5f7; }
img { display: block; max-width: 100%; margin: .8rem 0; }
.verdict { padding: .6rem 1rem; border-left: 6px solid; font-size: 1.1rem; }
.passed { border-color: #2e8540; background: #e9f5ec; }
.failed { border-color: #d1495b; background: #fbecee; }
.unchecked { border-color: #e09f3e; background: #fdf5e8; }
footer { margin-top: 3rem; color: #6b7080; font-size: .85rem; }
"""


def paragraph(text: str, classes: str = "") -> str:
    return f'<p class="{classes}">{html.escape(text)}</p>'


def picture(draw: Callable[[Figure], object], size: tuple[float, float], description: str) -> str:
    """A figure inlined as a PNG. It bypasses pyplot, so no window or notebook shows it."""
    figure, png = Figure(figsize=size, layout="constrained"), io.BytesIO()
    draw(figure)
    figure.savefig(png, format="png", dpi=130)
    source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
    return f'<img width="{round(96 * size[0])}" alt="{html.escape(description)}" src="{source}">'


def document(title: str, opening: str, sections: Mapping[str, str], footer: str) -> str:
    """The whole page. `opening` and the sections' bodies are markup, and the rest is text."""
    headings = [(f"part{index}", html.escape(name)) for index, name in enumerate(sections)]
    links = " ".join(f'<a href="#{anchor}">{name}</a>' for anchor, name in headings)
    bodies = "\n".join(
        f'<h2 id="{anchor}">{name}</h2>\n{body}'
        for (anchor, name), body in zip(headings, sections.values(), strict=True)
    )
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"<title>{html.escape(title)}</title><style>{_STYLE}</style></head>\n"
        f"<body><h1>{html.escape(title)}</h1><nav>{links}</nav>\n{opening}\n{bodies}\n"
        f"<footer>{html.escape(footer)}</footer></body></html>\n"
    )
