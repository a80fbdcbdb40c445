"""Tables for pdflatex. They need only the package booktabs."""

from jlsgev.paper.tables.table import Panel, Table

_ESCAPES = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "[": "{[}",  # at the start of a row, these two would be read as part of the line break before
    "*": "{*}",
    '"': "''",
    "−": "$-$",
    "–": "--",
    "†": r"$^\dagger$",
    "‡": r"$^\ddagger$",
    "°": r"$^\circ$",
    "₁": "$_1$",
    "₂": "$_2$",
}
_ACCENTED = set("ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿ")


def escape(text: str) -> str:
    """A character that pdflatex has no font for is shown by its code point."""

    def escaped(character: str) -> str:
        known = (character.isascii() and character.isprintable()) or character in _ACCENTED
        return _ESCAPES.get(character, character if known else f"(U+{ord(character):04X})")

    return "".join(map(escaped, " ".join(text.split())))


def table(one: Table) -> str:
    return "\n".join(
        [
            r"\begin{table}[htbp]",
            rf"\caption{{{escape(one.title)}}}\label{{tab:{one.name}}}",
            r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
            *map(_panel, one.panels),
            rf"\medskip\parbox{{\linewidth}}{{\scriptsize {escape(' '.join(one.notes))}}}",
            "\\end{table}\n",
        ]
    )


def document(title: str, tables: list[Table]) -> str:
    # LaTeX can hold back only so many floats.
    body = (table(one) + "\\clearpage\n" * (count % 12 == 0) for count, one in enumerate(tables, 1))
    return "\n".join(
        [
            r"\documentclass{article}",
            r"\usepackage[a4paper,margin=12mm,includefoot]{geometry}",
            r"\usepackage{booktabs}",
            r"\renewcommand{\topfraction}{1}\renewcommand{\textfraction}{0}\setcounter{topnumber}{3}",
            r"\begin{document}",
            rf"\section*{{{escape(title)}}}\suppressfloats[t]",
            *body,
            "\\end{document}\n",
        ]
    )


def _panel(panel: Panel) -> str:
    stubs, span = len(panel.stubs), len(panel.columns)
    lines = [rf"\medskip {escape(panel.title)}\par"] if panel.title else []
    alignment = "l" * stubs + "r" * (len(panel.flat_header) - stubs)
    lines += [rf"\smallskip\begin{{tabular}}{{{alignment}}}", r"\toprule"]
    if span:
        heads = [rf"\multicolumn{{{span}}}{{c}}{{{escape(group)}}}" for group in panel.groups]
        starts = range(stubs + 1, len(alignment) + 1, span)
        lines.append(" & ".join([""] * stubs + heads) + r" \\")
        lines.append("".join(rf"\cmidrule(lr){{{start}-{start + span - 1}}}" for start in starts))
    lines += [_row(panel.stubs + (panel.columns * len(panel.groups) or panel.groups)), r"\midrule"]
    return "\n".join([*lines, *map(_row, panel.rows), r"\bottomrule", r"\end{tabular}\par"])


def _row(cells: list[str]) -> str:
    return " & ".join(map(escape, cells)) + r" \\"
