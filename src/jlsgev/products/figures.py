"""The look that all figures share."""

import io
import warnings

import matplotlib as mpl
from matplotlib.figure import Figure

from jlsgev.posterior.fitted import Posterior, VariablePosterior

# Okabe and Ito's colours, which people with any common colour blindness tell apart.
BLUE, ORANGE, GREEN, VERMILION, PURPLE = COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7")
DOTS_PER_INCH = 130

# A decorator. Names of stations and variables are text, even with dollar signs in them.
styled = mpl.rc_context(
    {
        "text.parse_math": False,
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.linewidth": 0.6,
        "legend.frameon": False,
        "figure.constrained_layout.use": True,
    }
)


def with_units(text: str, variable: VariablePosterior) -> str:
    return f"{text} ({variable.units})" if variable.units else text


def level_name(variable: VariablePosterior, period: float, year: float | None = None) -> str:
    when = "" if variable.terms.trend_origin is None else f" in {variable.years[1] if year is None else year}"
    return f"{variable.name}: {period:g}-year {'low' if variable.minima else 'level'}{when}"


def mark(figure: Figure, synthetic: bool, converged: bool = True) -> Figure:
    """Say on the figure itself what nobody who meets it alone should miss."""
    marks = ["SYNTHETIC DATA"] * synthetic + ["THE FIT DID NOT CONVERGE"] * (not converged)
    if marks:
        figure.suptitle("; ".join(marks), color=VERMILION, fontweight="bold", fontsize=10)
    return figure


def marked(figure: Figure, posterior: Posterior) -> Figure:
    return mark(figure, posterior.synthetic, posterior.diagnostics.converged)


def space_panels(figure: Figure, right: float = 0.15, bottom: float = 0.5) -> None:
    """Fixed margins in inches around each panel. An automatic layout would triple the time of drawing."""
    left, top, heading = 0.8, 0.35, 0.1 + 0.02 * figure.get_figheight()
    grid = figure.axes[0].get_gridspec()
    assert grid is not None
    width, height = figure.get_size_inches()
    across, down = width / grid.ncols - left - right, (height - heading) / grid.nrows - top - bottom
    with mpl.rc_context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
    figure.subplots_adjust(
        left / width,
        bottom / height,
        1 - right / width,
        1 - (top + heading) / height,
        (left + right) / across,
        (top + bottom) / down,
    )


@styled
def png(figure: Figure) -> bytes:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # names in other scripts show as boxes
        figure.savefig(image, format="png", dpi=DOTS_PER_INCH)
    return image.getvalue()
