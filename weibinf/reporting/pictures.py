"""A plot as a picture for a page.

Matplotlib's rcParams belong to the whole process, so they are never changed here. What the user's
style would decide is set on the figure itself, to Matplotlib's defaults. A few sizes still follow
the style, such as a marker's edge or a legend's padding.
"""

import base64
import hashlib
import io
import re
import textwrap
from collections.abc import Callable
from typing import Any

from matplotlib import font_manager, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.text import Annotation, Text

from .html import Picture

_FONT = "DejaVu Sans"  # it comes with Matplotlib
_BROWSER_FONTS = ", ".join(
    name if name == "sans-serif" else repr(name) for name in rcParamsDefault["font.sans-serif"]
)


class _Renderer(RendererSVG):
    """SVG as with svg.fonttype = "none" and a fixed svg.hashsalt."""

    def __init__(self, figure: Figure, file: io.StringIO) -> None:
        width, height = figure.bbox.size
        super().__init__(width, height, file, metadata={"Date": None, "Creator": None})

    def _draw_text_as_path(self, *arguments: Any, **options: Any) -> None:
        """Text stays text, so the browser finds fonts for any script."""
        self._draw_text_as_text(*arguments, **options)

    def _make_id(self, kind: str, content: object) -> str:
        """Not random, so the file stays the same."""
        return kind + hashlib.sha256(f"weibinf{content}".encode()).hexdigest()[:10]

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> Any:
        """A character that the font lacks is measured as a wide one, where Matplotlib warns."""
        font = font_manager.get_font(font_manager.findfont(prop))
        known = "".join(each if font.get_char_index(ord(each)) else "W" for each in s)
        return super().get_text_width_height_descent(known, prop, ismath)


class _Canvas(FigureCanvasBase):
    def get_renderer(self) -> _Renderer:
        """The one that the layout measures text with."""
        return _Renderer(self.figure, io.StringIO())


def picture(draw: Callable[[Axes], Any], caption: str) -> Picture:
    layout = ConstrainedLayoutEngine(w_pad=0.04167, h_pad=0.04167, wspace=0.02, hspace=0.02)
    figure = Figure((7.6, 4.6), dpi=72, facecolor="white", frameon=True, layout=layout)
    _Canvas(figure)
    draw(ax := _plain_axes(figure))
    wide = _data_url(figure)
    _for_a_phone(figure, ax)
    return Picture(wide, _data_url(figure), caption)


def _plain_axes(figure: Figure) -> Axes:
    ax = figure.add_subplot(facecolor="white", xmargin=0.05, ymargin=0.05)
    ax.set_prop_cycle(color=["black"], linewidth=[1.5], markersize=[6], markeredgewidth=[1])
    ax.spines[:].set(visible=True, color="black", linewidth=0.8)
    ax.minorticks_off()
    ax.tick_params(bottom=True, left=True, top=False, right=False, direction="out", colors="black")
    ax.tick_params(length=3.5, width=0.8, pad=3.5, labelsize=10, grid_linestyle="-", grid_alpha=1)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set_fontsize(10)
        axis.labelpad = 4
    return ax


def _plain_artists(figure: Figure) -> None:
    for line in figure.findobj(Line2D):
        line.set_solid_capstyle("projecting")
    for text in figure.findobj(Text):
        text.set(family=_FONT, style="normal", weight="normal", usetex=False, parse_math=True)
        if not isinstance(text, Annotation):  # which has a colour of its own
            text.set_color("black")


def _for_a_phone(figure: Figure, ax: Axes) -> None:
    beside = ax.get_legend()
    assert beside is not None
    title, labels = (
        beside.get_title().get_text().replace("\n", "; "),
        ax.get_legend_handles_labels()[1],
    )
    beside.remove()
    columns = 1 if max(len(line) for each in labels for line in each.split("\n")) > 26 else 2
    options: dict[str, Any] = {"frameon": False, "fontsize": 8.5, "title_fontsize": 8.5}
    title = textwrap.fill(title, 50)
    figure.legend(
        loc="outside lower center", ncols=columns, title=title, columnspacing=1, **options
    )
    lines = sum(each.count("\n") + 1 for each in labels) / columns + title.count("\n") + 1
    ax.set_title(textwrap.fill(ax.get_title(), 40), fontsize=10)
    figure.set_size_inches(4.3, 4.0 + 0.19 * lines)


def _data_url(figure: Figure) -> str:
    _plain_artists(figure)
    figure.draw(renderer := _Renderer(figure, file := io.StringIO()))
    renderer.finalize()
    svg = re.sub(f"""(<text style="[^"]*)'{_FONT}'""", rf"\1{_BROWSER_FONTS}", file.getvalue())
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
