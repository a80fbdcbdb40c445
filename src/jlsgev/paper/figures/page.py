"""What goes around every figure, and how it is saved."""

import textwrap
import warnings
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from jlsgev.core.files import atomic

DOTS_PER_INCH = 200
NOTE_CHARACTERS_PER_INCH = 18


def finish(figure: Figure, title: str, notes: list[str], path: Path) -> None:
    """Write the PNG, and a PDF beside it. The notes travel with the figure, so they say what it rests on."""
    figure.suptitle(title, fontsize=11)
    width = int(NOTE_CHARACTERS_PER_INCH * figure.get_figwidth())
    figure.supxlabel(textwrap.fill(" ".join(notes), width), fontsize=7, color="0.25")
    with warnings.catch_warnings(), rc_context({"pdf.fonttype": 42}):  # journals refuse Type 3 fonts
        warnings.filterwarnings("ignore", "Glyph .* missing")
        with atomic(path) as scratch:
            figure.savefig(scratch, dpi=DOTS_PER_INCH)
        figure.set_layout_engine("none")  # laying out is most of the cost
        with atomic(path.with_suffix(".pdf")) as scratch:
            figure.savefig(scratch, dpi=DOTS_PER_INCH, metadata={"CreationDate": None})


def finish_empty(title: str, reason: str, path: Path) -> None:
    """In place of a figure that this run cannot give."""
    finish(Figure(figsize=(7, 1)), title, [reason], path)
