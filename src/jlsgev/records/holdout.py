"""Set stations aside for scoring, by a rule that needs no seed."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from jlsgev.core.errors import InputError
from jlsgev.core.maxima import Maxima


def in_order(ids: Iterable[str]) -> list[str]:
    """Distinct station ids, sorted as numbers if all are whole numbers and otherwise as text."""
    ordered = sorted(set(ids))
    return sorted(ordered, key=int) if all(map(str.isdecimal, ordered)) else ordered


def split(data: Maxima, share: float) -> tuple[Maxima, Maxima]:
    """Training and held-out data. A share of 0.2 holds out the 5th, 10th, ... station in order of id.

    Stations are counted over all variables, so none is held out for one and fitted for another. Both parts
    have every variable; in the held-out part a variable may have no sites.
    """
    if not 0 <= share < 1:
        raise InputError(f"The share of stations to hold out must be at least 0 and below 1, not {share}.")
    ids = np.array(in_order(str(i) for variable in data.variables for i in variable.sites.ids))
    held_so_far = np.floor(np.arange(len(ids) + 1) * share + 1e-9)
    held_ids = ids[np.diff(held_so_far) > 0]
    if share and not len(held_ids):
        raise InputError(f"A share of {share} holds out none of the {len(ids)} stations.")
    train, held_out = [], []
    for variable in data.variables:
        held = np.isin(variable.sites.ids, held_ids)
        if held.all():
            raise InputError(f"A share of {share} holds out every station of {variable.name}.")
        train.append(variable.at_sites(~held))
        held_out.append(variable.at_sites(held))
    return replace(data, variables=tuple(train)), replace(data, variables=tuple(held_out))
