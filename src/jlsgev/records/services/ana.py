"""Brazil's Agência Nacional de Águas, HidroWeb: rain, flow and stage, with a month to a row."""

from dataclasses import replace

import numpy as np
import pandas as pd

from jlsgev.records.services.service import Service
from jlsgev.records.tables.layout import Flag, Layout, Series
from jlsgev.records.tables.rows import Column, Table

_NAME = "ANA"
_FLAGS = (
    Flag("superseded", {"1": "values of a month that has a better version"}),
    Flag("{}Status", {"3": "values that ANA marks as doubtful", "[4-9]": "accumulated or unread values"}),
)
_KINDS = {"Chuva": ("rain", "mm", True), "Vazao": ("flow", "m³/s", True), "Cota": ("stage", "cm", False)}

_DAILY = Layout(
    _NAME,
    ("Chuva01|Vazao01|Cota01", "EstacaoCodigo", "Data"),
    {"station": "EstacaoCodigo", "date": "Data"},
    tuple(
        Series(f"{kind}{day:02}|{kind}", variable, units, _FLAGS, usual, day=day)
        for kind, (variable, units, usual) in _KINDS.items()
        for day in range(1, 32)
    ),
    day_first=True,
    decimal="comma",
)
_SURVEYS = Layout(_NAME, ("EstacaoCodigo", "NivelConsistencia"))  # cross-sections, ratings, water quality
_INVENTORY = Layout(
    _NAME,
    ("BaciaCodigo", "Codigo", "Latitude", "Longitude"),
    {"station": "Codigo", "name": "Nome", "lon": "Longitude", "lat": "Latitude", "elevation": "Altitude"},
)


def _prepare(table: Table) -> Table | None:
    """Mark all but the best row of each month: checked before raw, and daily means before single readings."""
    if table.layout != _DAILY:
        return None if table.layout == _SURVEYS else table
    chunks = list(table.chunks)
    if not chunks:
        return table
    names = ["EstacaoCodigo", "Data", "NivelConsistencia", "MediaDiaria"]
    cells = pd.DataFrame(
        {
            name: np.concatenate([rows.parse(index, str, object) for rows in chunks])
            for name in names
            if (index := table.place_of(name)) is not None
        }
    )
    ranks = [name for name in names[2:] if name in cells]
    ranked = cells.sort_values(ranks, ascending=False, kind="stable") if ranks else cells
    superseded = ranked.duplicated(names[:2]) & ranked["Data"].str.contains(r"\d")
    marks = np.split(superseded.sort_index().to_numpy(int), np.cumsum([len(rows) for rows in chunks]))
    marked = [rows.with_columns(Column(mark, ["", "1"])) for rows, mark in zip(chunks, marks, strict=False)]
    return replace(table, header=[*table.header, "superseded"], chunks=iter(marked), constants=1)


SERVICE = Service((_DAILY, _SURVEYS, _INVENTORY), _prepare)
