"""The column that plays each role in a table: as its service lays it out, as named, or as it is called."""

from collections.abc import Mapping, Sequence

from jlsgev.records.tables.headers import role_of, roles, settled
from jlsgev.records.tables.rows import Table

_PLACES = ("station", "name", "lon", "lat", "x", "y", "elevation")
# Naming a column for one of these roles rules out the others' columns.
_RIVALS = {"x": ("lon", "lat"), "date": ("year", "month", "day", "day_of_year"), "year": ("date",)}


def table_roles(table: Table, columns: Mapping[str, str], variables: Sequence[str] = ()) -> dict[str, int]:
    if table.layout:
        declared = {role: table.place_of(names) for role, names in table.layout.roles.items()}
        # Someone may have added the places to a service's table.
        added = roles(table.header) | named_columns(table, columns)
        found = {
            role: index for role, index in added.items() if role in ("station", "lon", "lat", "elevation")
        }
        return found | {role: index for role, index in declared.items() if index is not None}
    named = named_columns(table, columns)
    # A variable may be called like a role, as y is.
    header = [
        "" if index in named.values() or (name in variables and role_of(name) != "value") else name
        for index, name in enumerate(table.header)
    ]
    ruled_out = {rival for role in named for rival in _RIVALS.get(role, ())}
    found = {role: index for role, index in roles(header).items() if role not in ruled_out}
    return settled(found | named, header)


def named_columns(table: Table, columns: Mapping[str, str]) -> dict[str, int]:
    """The places of those columns of --column that the table has."""
    numbered = {role: int(name) - 1 for role, name in columns.items() if name.isdecimal()}
    if any(
        index >= len(table.header) or (role not in _PLACES and role_of(table.header[index]) in _PLACES[1:])
        for role, index in numbered.items()
    ):
        numbered = {}  # they are meant for other files than this table of stations
    named = {
        role: table.place_of(name, alternatives=False)
        for role, name in columns.items()
        if not name.isdecimal()
    }
    return numbered | {role: index for role, index in named.items() if index is not None}
