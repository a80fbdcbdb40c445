"""Tables as Markdown, and as HTML for Snakemake's report."""

import re
from html import escape

from jlsgev.paper.tables.table import Panel, Table

_STYLE = (
    "body{font:15px/1.4 sans-serif;max-width:70em;margin:2em auto;padding:0 1em}"
    "h2{font-size:1.1em;margin-top:2.5em}"
    "table{border-collapse:collapse;margin:1em 0;border-block:2px solid}thead{border-bottom:1px solid}"
    "caption{text-align:left}td,th{padding:.2em .7em;text-align:right}.stub{text-align:left}"
)


def markdown(table: Table) -> str:
    parts = [f"**{_plain(table.title)}**"]
    for panel in table.panels:
        rule = [":--"] * len(panel.stubs) + ["--:"] * (len(panel.flat_header) - len(panel.stubs))
        header, *rows = (map(_plain, row) for row in (panel.flat_header, *panel.rows))
        parts += [_plain(panel.title), "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))]
    return "\n\n".join(filter(None, [*parts, _plain(" ".join(table.notes))])) + "\n"


def markdown_page(title: str, tables: list[Table]) -> str:
    return "\n---\n\n".join([f"# {_plain(title)}\n", *map(markdown, tables)])


def html_page(title: str, tables: list[Table]) -> str:
    lines = [
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{escape(title)}</title>',
        f"<style>{_STYLE}</style><h1>{escape(title)}</h1>",
    ]
    for table in tables:
        lines += [f"<h2>{escape(table.title)}</h2>", *map(_html_panel, table.panels)]
        lines.append(f"<p><small>{escape(' '.join(table.notes))}</small></p>")
    return "\n".join([*lines, "</html>\n"])


def _plain(text: str) -> str:
    """An underscore inside a word is no markup."""
    return re.sub(
        r"[\\`*\[\]<>|&~$]|\b_+|_+\b", lambda found: "\\".join(["", *found[0]]), " ".join(text.split())
    )


def _html_panel(panel: Panel) -> str:
    def row(tag: str, cells: list[str]) -> str:
        kinds = [" class=stub"] * len(panel.stubs) + [""] * len(cells)
        return "<tr>" + "".join(
            f"<{tag}{kind}>{escape(cell)}" for kind, cell in zip(kinds, cells, strict=False)
        )

    head = f"<table><caption>{escape(panel.title)}</caption><thead>{row('th', panel.flat_header)}<tbody>"
    return "\n".join([head, *(row("td", cells) for cells in panel.rows), "</table>"])
