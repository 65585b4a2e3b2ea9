"""One plot as an SVG picture. It is measured once and drawn once, where `savefig` would go over it four times."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG, RendererSVG
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from jaxplan import palette

_POINTS = 72  # in an inch
_PAD = 3  # points around the picture
_GAP, _SLENDER = 10, 20  # points before a colour bar, and its height over its width
_USUAL_MARGINS = (50, 36, _PAD, 22)  # left, bottom, right and top, in points
_STYLE = {
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "svg.fonttype": "none",  # the browser sets the text, so names in any script show
    "svg.hashsalt": "jaxplan",
    "axes.edgecolor": palette.GREY,
}


@contextmanager
def page_style() -> Iterator[None]:
    """Draw as the HTML pages do, whatever the user's own matplotlib style."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def picture(plot: Callable[[Axes], object], width: float, height: float) -> str:
    """`render_svg`, as the address of an image that a page holds within itself."""
    return f"data:image/svg+xml;base64,{base64.b64encode(render_svg(plot, width, height).encode()).decode()}"


def render_svg(plot: Callable[[Axes], object], width: float, height: float) -> str:
    """What `plot` draws on new axes, fitted with its labels and legend into a size in inches."""
    figure, svg = Figure((width, height), dpi=_POINTS), io.StringIO()
    canvas, ax = FigureCanvasSVG(figure), figure.add_subplot()
    plot(ax)
    _fit(figure, ax)
    canvas.print_svg(svg, metadata={"Date": None})
    return svg.getvalue()


def _fit(figure: Figure, ax: Axes) -> None:
    width, height = figure.bbox.size

    def place(left: float, bottom: float, right: float, top: float) -> None:
        ax.set_position(Bbox.from_extents(left / width, bottom / height, 1 - right / width, 1 - top / height))
        for bar in figure.axes[1:]:  # a colour bar
            tall = ax.get_position().height
            bar.set_position((1 - (right - _GAP) / width, bottom / height, tall * height / _SLENDER / width, tall))

    place(*_USUAL_MARGINS)  # ticks depend on the size, so it is measured at about its last one
    renderer = RendererSVG(width, height, io.StringIO())
    boxes = [axes.get_tightbbox(renderer, for_layout_only=True) for axes in figure.axes]
    inner, outer = ax.bbox, Bbox.union([box for box in boxes if box])
    (left, bottom), (right, top) = inner.get_points() - outer.get_points()
    place(_PAD + left, _PAD + bottom, _PAD - right, _PAD - top)
