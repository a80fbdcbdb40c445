"""The data block of stan/jlsgev.stan, which documents each entry. Stan counts from one."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from jlsgev.core import linalg
from jlsgev.core.arrays import Floats, Ints
from jlsgev.core.settings import ModelSettings
from jlsgev.inference.laplace.approximation import Approximation
from jlsgev.inference.laplace.draws import site_effect_map
from jlsgev.inference.laplace.layout import Layout
from jlsgev.inference.nuts.coordinates import Coordinates

TILE = 16  # stations, as in the Stan program
CELLS_PER_RUN = 256  # their sums stay in the first-level cache


def stan_data(coordinates: Coordinates, model: ModelSettings) -> dict[str, Any]:
    fit = coordinates.fit
    layouts = [likelihood.layout for likelihood in fit.likelihoods]
    terms = len(coordinates.sampled) // fit.fields
    time_columns = max(likelihood.time_design.shape[1] for likelihood in fit.likelihoods)
    loadings = [_loading(*pair, time_columns) for pair in zip(layouts, coordinates.transforms, strict=True)]
    loading = sparse.block_diag(loadings, format="csr")
    design = sparse.block_diag([layout.site_design for layout in layouts], format="csr")
    order = np.concatenate([own.tiles.order + j * layouts[0].sites for j, own in enumerate(layouts)])
    shapes = [part.stop - 1 for part in fit.parts]
    unit = np.eye(len(fit.mode.factor))[:, shapes]
    return {
        "use_reference": 0,
        "terms": terms,
        "J": len(layouts),
        "P": fit.fields,
        "K": coordinates.field.shape[-1],
        "N1": layouts[0].size,
        "N2": sum(layout.size for layout in layouts[1:]),
        "field": coordinates.field + 1,
        "shape_entry": [positions[-1] + 1 for positions in coordinates.positions],
        "positive_shape": int(model.shape == "positive"),
        "prior_sd": model.prior_sd,
        "fixed_sd": coordinates.spread,
        "same": np.array(coordinates.same if terms > 2 else []),
        "D": np.array([roots.singular_values for roots in coordinates.roots] if terms > 3 else []),
        "T": time_columns,
        "C": design.shape[1],
        "sites": [layout.sites for layout in layouts],
        "loading_w": loading.data,
        "loading_v": loading.indices + 1,
        "loading_u": loading.indptr + 1,
        **_tiled(design, order),
        **_site_term(fit, time_columns),
        **_observations(fit, time_columns),
        "shape_knee": np.linalg.norm(linalg.solve_lower(fit.mode.factor, unit), axis=0),
        **coordinates.coefficient_whitening(),
        **coordinates.hyper_whitening(),
    }


def write_stan_data(data: dict[str, Any], path: Path) -> None:
    """As cmdstanpy would, but several times faster, for it encodes number by number in Python."""
    with path.open("w") as file:
        for index, (name, value) in enumerate(data.items()):
            file.write(("," if index else "{") + f'"{name}":')
            file.write(json.dumps(np.asarray(value).tolist(), separators=(",", ":")))
        file.write("}")


def _tiled(design: sparse.csr_array, order: Ints) -> dict[str, Any]:
    """The design with a row for each run of TILE stations in `order`, and a vector for each entry."""
    tiles, entries = -(-len(order) // TILE), design[order].tocoo()
    keys, entry = np.unique(
        entries.row // TILE * np.int64(design.shape[1]) + entries.col, return_inverse=True
    )
    tile, column = np.divmod(keys, design.shape[1])
    values = np.zeros((TILE, len(keys)))
    values[entries.row % TILE, entry] = entries.data
    return {
        "tiles": tiles,
        "tile_site": np.r_[order, len(order) : tiles * TILE] + 1,
        "design_w": values,
        "design_v": column + 1,
        "design_u": np.searchsorted(tile, np.arange(tiles + 1)) + 1,
    }


def _slots(layout: Layout, time_columns: int) -> Ints:
    """Where each channel lies among Stan's; the shape comes just after them."""
    return np.array([channel.parameter * time_columns + channel.time for channel in layout.channels])


def _loading(layout: Layout, transform: Floats, time_columns: int) -> sparse.csr_array:
    weights = np.zeros((layout.site_design.shape[1], 2 * time_columns, layout.size))
    for channel, slot in zip(layout.channels[:-1], _slots(layout, time_columns), strict=False):
        own = transform[channel.entries]
        weights[:, slot] = own if channel.loading is None else channel.loading @ own
    return sparse.csr_array(weights.reshape(-1, layout.size))


def _site_term(fit: Approximation, time_columns: int) -> dict[str, Any]:
    channels = 2 * time_columns
    effect_channel, effect_sd = (
        np.ones((len(fit.stages), channels), dtype=int),
        np.ones((channels, len(fit.stages))),
    )
    counts = []
    maps: list[Floats] = [np.zeros(0)]
    for index, (likelihood, summary) in enumerate(zip(fit.likelihoods, fit.mode.summaries, strict=True)):
        active, slots = np.flatnonzero(summary.site_sd), _slots(likelihood.layout, time_columns)
        counts.append(len(active))
        if active.size:
            effect_channel[index, : len(active)] = slots[active] + 1
            effect_sd[: len(active), index] = summary.site_sd[active]
            offset, gain, root = site_effect_map(summary)
            spread_out = gain @ np.eye(channels + 1)[slots]
            maps.append(
                np.concatenate([spread_out, offset[..., None], root], axis=-1).transpose(0, 2, 1).ravel()
            )
    return {
        "effects": counts,
        "effect_channel": effect_channel,
        "effect_sd": effect_sd,
        "map_size": sum(len(own) for own in maps),
        "effect_map": np.concatenate(maps),
    }


def _observations(fit: Approximation, time_columns: int) -> dict[str, Any]:
    """With cells sorted by falling count, the k-th values of a block of cells come from its first cells."""
    pieces: dict[str, list[Any]] = {
        name: [] for name in ("time_design", "cell_site", "cell_time", "runs", "value")
    }
    sites = times = cells = 0
    for index, likelihood in enumerate(fit.likelihoods):
        order = np.argsort(-likelihood.counts, kind="stable")
        for first in range(0, len(order), CELLS_PER_RUN):
            block = order[first : first + CELLS_PER_RUN]
            rank = np.arange(likelihood.counts[block[0]])[:, None]
            present = rank < likelihood.counts[block]
            pieces["value"].append(likelihood.values[(likelihood.starts[block] + rank)[present]])
            pieces["runs"].append([(index + 1, cells + first + 1, length) for length in present.sum(axis=1)])
        design = likelihood.time_design
        pieces["time_design"].append(np.pad(design, ((0, 0), (0, time_columns - design.shape[1]))))
        pieces["cell_site"].append(sites + likelihood.cell_site[order] + 1)
        pieces["cell_time"].append(times + likelihood.cell_time[order] + 1)
        sites, times, cells = sites + likelihood.layout.sites, times + len(design), cells + len(order)
    data = {name: np.concatenate(parts) for name, parts in pieces.items()}
    return data | {
        "time_design": data["time_design"].T,
        "times": times,
        "cells": cells,
        "run_count": len(data["runs"]),
    }
