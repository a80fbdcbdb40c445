"""Write a folder of tables."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from jlsgev.core.files import atomic
from jlsgev.paper.tables import latex, markup
from jlsgev.paper.tables.table import Table


def write_tables(title: str, tables: list[Table], folder: Path, appendix: Sequence[Table] = ()) -> None:
    """Each table in three formats, and all of them, with the appendix, as README.md, all.tex and all.html."""
    for table in tables:
        write_frame(table.data, folder / f"{table.name}.csv")
        write_text(markup.markdown(table), folder / f"{table.name}.md")
        write_text(latex.table(table), folder / f"{table.name}.tex")
    everything = [*tables, *appendix]
    write_text(markup.markdown_page(title, everything), folder / "README.md")
    write_text(latex.document(title, everything), folder / "all.tex")
    write_text(markup.html_page(title, everything), folder / "all.html")


def write_frame(frame: pd.DataFrame, path: Path) -> None:
    write_text(frame.to_csv(index=False, float_format="%.6g", lineterminator="\n"), path)


def write_text(text: str, path: Path) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
