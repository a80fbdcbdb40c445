"""Deal the stations into folds, by a rule that needs no seed."""

from dataclasses import replace

import numpy as np

from jlsgev.core.errors import InputError
from jlsgev.core.maxima import Maxima
from jlsgev.records.holdout import in_order


def deal(data: Maxima, folds: int) -> dict[str, int]:
    """The fold of each station, from 1. Stations with the same variables take turns in order of id."""
    # The sparsest variable is sorted first, so that its stations spread evenly.
    by_size = sorted(data.variables, key=lambda variable: (len(variable.sites), in_order(variable.sites.ids)))
    networks = [set(variable.sites.ids.tolist()) for variable in by_size]
    ids = in_order(set().union(*networks))
    if not 2 <= folds <= len(ids):
        raise InputError(f"The number of folds must lie between 2 and the {len(ids)} stations, not {folds}.")
    ids.sort(key=lambda station: [station not in network for network in networks])
    return {station: turn % folds + 1 for turn, station in enumerate(ids)}


def split(data: Maxima, fold: int, folds: int) -> tuple[Maxima, Maxima]:
    """Training and held-out data. A station that is held out is held out of every variable."""
    held_ids = [station for station, dealt in deal(data, folds).items() if dealt == fold]
    marked = [(variable, np.isin(variable.sites.ids, held_ids)) for variable in data.variables]
    if emptied := [variable.name for variable, held in marked if held.all()]:
        raise InputError(f"{emptied[0]} has too few stations to hold any out.")
    training = tuple(variable.at_sites(~held) for variable, held in marked)
    held_out = tuple(variable.at_sites(held) for variable, held in marked)
    return replace(data, variables=training), replace(data, variables=held_out)
