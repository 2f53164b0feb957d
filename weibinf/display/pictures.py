"""A plot as a picture for a page."""

import base64
import io
import textwrap
import warnings
from collections.abc import Callable
from typing import Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .pages import Picture

# Text stays text, so the browser finds fonts for any script. The salt keeps the file the same.
_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "weibinf"}


def picture(draw: Callable[[Axes], Any], caption: str) -> Picture:
    with style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((7.6, 4.6), layout="constrained")
        draw(ax := figure.subplots())
        wide = _data_url(figure)
        _for_a_phone(figure, ax)
        return Picture(wide, _data_url(figure), caption)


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
    figure.savefig(buffer := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
