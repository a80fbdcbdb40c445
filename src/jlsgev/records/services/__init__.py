"""The services whose files identify themselves. A new one is a file in this folder and a name in SERVICES."""

import re
from collections.abc import Sequence
from dataclasses import replace

from jlsgev.records.services import ana, bom, dwd, ecad, eccc, nrfa, usgs
from jlsgev.records.services.service import Service, TextReader
from jlsgev.records.tables.headers import plain
from jlsgev.records.tables.layout import Layout
from jlsgev.records.tables.rows import Table

SERVICES = [module.SERVICE for module in (ana, bom, dwd, ecad, eccc, nrfa, usgs)]

_SIGNATURES = [
    (service, layout, [set(map(plain, names.split("|"))) for names in layout.signature])
    for service in SERVICES
    for layout in service.layouts
]
_FIRST_NAMES = {name for *_, signature in _SIGNATURES for name in signature[0]}


def identify(header: Sequence[str]) -> tuple[Service, Layout] | None:
    names = set(map(plain, header))
    for service, layout, signature in _SIGNATURES if names & _FIRST_NAMES else ():
        if all(names & choices for choices in signature):
            return service, layout
    return None


def declared(table: Table) -> Table | None:
    """The table with its service's layout, if it has one. None if it is of no use."""
    if table.layout or not (found := identify(table.header)):
        return table
    service, layout = found
    roles = dict(layout.roles)
    for role, pattern in layout.above.items():
        stated = re.search(pattern, table.above, re.MULTILINE)
        if stated and table.place_of(roles.get(role, "")) is None:
            table, roles[role] = table.with_column(stated[1], f"stated {role}"), f"stated {role}"
    return service.prepare(replace(table, layout=replace(layout, roles=roles)))


def text_reader(start: str) -> TextReader | None:
    readers = (
        reader for service in SERVICES for mark, reader in service.texts.items() if re.search(mark, start)
    )
    return next(readers, None)


def is_companion(name: str) -> bool:
    return any(service.companions and re.search(service.companions, name) for service in SERVICES)
