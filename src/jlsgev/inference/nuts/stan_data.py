"""The data block of stan/jlsgev.stan, which documents each entry. Stan counts from one."""

import json
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from jlsgev.core import linalg
from jlsgev.core.arrays import Floats, Ints
from jlsgev.inference.laplace.approximation import Approximation
from jlsgev.inference.laplace.draws import site_root
from jlsgev.inference.laplace.layout import Layout
from jlsgev.inference.laplace.summary import Point, Summary, stacked, times
from jlsgev.inference.nuts.coordinates import Coordinates
from jlsgev.model.terms.base import SHAPE

TILE = 16  # stations, as in the Stan program
CELLS_PER_RUN = 256  # their sums stay in the first-level cache
INFINITE = 1e30  # JSON has no infinity


def stan_data(coordinates: Coordinates) -> dict[str, Any]:
    fit = coordinates.fit
    layouts, link = [likelihood.layout for likelihood in fit.likelihoods], fit.likelihoods[0].data.link
    time_columns = max(likelihood.data.time_design.shape[1] for likelihood in fit.likelihoods)
    loadings = [_loading(*pair, time_columns) for pair in zip(layouts, coordinates.transforms, strict=True)]
    design = sparse.block_diag([layout.site_design for layout in layouts], format="csr")
    order = np.concatenate([layout.tiles.order + j * layouts[0].sites for j, layout in enumerate(layouts)])
    unit = np.eye(len(fit.mode.factor))[:, [part.stop - 1 for part in fit.mode.parts]]
    seasons, shape_of_time = _seasonal_shapes(coordinates)
    whitening = coordinates.coefficient_whitening()
    return {
        "use_reference": 0,
        "J": len(layouts),
        "N1": layouts[0].size,
        "N2": sum(layout.size for layout in layouts[1:]),
        "shape_entry": [positions[-1] + 1 for positions in coordinates.positions],
        "positive_shape": int(fit.likelihoods[0].positive_shape),
        "log_link": int(link.index_flood),
        "anchor": link.anchor,
        "T": time_columns,
        "C": design.shape[1],
        "sites": [layout.sites for layout in layouts],
        "shape_softness": np.linalg.norm(linalg.solve_lower(fit.mode.factor, unit), axis=0),
        **seasons,
        **_csr("loading", sparse.block_diag(loadings, format="csr")),
        **_tiled(design, order),
        **_local_field(fit.mode.summaries[0], fit.mode.points[0], time_columns),
        **_site_term(fit, time_columns),
        **_observations(fit, time_columns, shape_of_time),
        **whitening,
        **coordinates.fields(whitening),
    }


def write_stan_data(data: dict[str, Any], path: Path) -> None:
    """As cmdstanpy would, but several times faster, for it encodes number by number in Python."""
    with path.open("w") as file:
        for index, (name, value) in enumerate(data.items()):
            file.write(("," if index else "{") + f'"{name}":')
            file.write(
                json.dumps(np.asarray(value).tolist() if np.size(value) else [], separators=(",", ":"))
            )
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


def _csr(name: str, matrix: sparse.csr_array) -> dict[str, Any]:
    matrix.sort_indices()
    return {f"{name}_w": matrix.data, f"{name}_v": matrix.indices + 1, f"{name}_u": matrix.indptr + 1}


def _slots(layout: Layout, time_columns: int) -> Ints:
    """Where each channel lies among Stan's; the mean shape comes just after them, then its waves."""
    return np.array([channel.parameter * time_columns + channel.time for channel in layout.channels])


def _loading(layout: Layout, transform: Floats, time_columns: int) -> sparse.csr_array:
    """Its rows run through the channels of one design column after another."""
    columns, parts = layout.site_design.shape[1], []
    for channel, slot in zip(layout.channels, _slots(layout, time_columns), strict=True):
        if channel.parameter != SHAPE:
            weights = sparse.coo_array(channel.to_columns(transform[channel.entries]))
            parts.append((weights.data, weights.row * 2 * time_columns + slot, weights.col))
    values, *index = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((values, index), shape=(2 * time_columns * columns, layout.size))


def _on_inputs(layout: Layout, point: Point, offset: Floats, gain: Floats, time_columns: int) -> Floats:
    """`offset + gain channels` as a (site, row, input) matrix on Stan's inputs: channels, mean shape and one.

    The shape's waves stay at their estimates, which only makes the whitening a little less exact.
    """
    slots, count = _slots(layout, time_columns), 2 * time_columns + 1
    waves = slots >= count
    offset = offset + times(gain[..., waves], point.channels(layout)[:, waves])
    return np.concatenate([gain[..., ~waves] @ np.eye(count)[slots[~waves]], offset[..., None]], axis=-1)


def _local_field(summary: Summary, point: Point, time_columns: int) -> dict[str, Any]:
    layout, active = summary.layout, summary.layout.local_channels
    position, upper = np.zeros(0, int), sparse.csr_array((0, 0))
    root = upper
    if summary.prior.local_root is not None and summary.local is not None:
        factor = summary.local.factor
        position, upper, root = (
            factor.position,
            factor.lower.T.copy(),
            summary.prior.local_root[:, factor.position.argsort()],
        )
    linear, curvature = summary.by_site.linear[:, active], summary.by_site.curvature[:, active]
    return {
        "F": len(active),
        "local_channel": _slots(layout, time_columns)[active] + 1,
        "local_position": position + 1,
        "local_drive": stacked(_on_inputs(layout, point, linear, -curvature, time_columns)).T,
        **_csr("factor", upper),
        **_csr("prior_root", root),
    }


def _site_term(fit: Approximation, time_columns: int) -> dict[str, Any]:
    size = (2 * time_columns, len(fit.likelihoods))
    channel, sds, maps = np.ones(size, dtype=int), [], []
    for j, (summary, point) in enumerate(zip(fit.mode.summaries, fit.mode.points, strict=True)):
        layout, active, covariance = summary.layout, summary.layout.site_channels, summary.site_covariance
        channel[: len(active), j] = _slots(layout, time_columns)[active] + 1
        sds.append(np.broadcast_to(np.sqrt(summary.prior.site_variance), covariance.shape[:2]).ravel())
        offset = times(covariance, summary.raw.linear[:, active])
        parts = _on_inputs(layout, point, offset, summary.site_gain, time_columns), site_root(summary)
        maps.append(np.concatenate(parts, axis=-1).transpose(0, 2, 1).ravel())
    return {
        "effects": [len(likelihood.layout.site_channels) for likelihood in fit.likelihoods],
        "effect_channel": channel.T,
        "site_unknowns": sum(map(len, sds)),
        "effect_sd": np.concatenate(sds),
        "map_size": sum(map(len, maps)),
        "effect_map": np.concatenate(maps),
    }


def _seasonal_shapes(coordinates: Coordinates) -> tuple[dict[str, Any], list[Ints]]:
    """Also, for each variable and row of its time design, which of Stan's shapes it has."""
    likelihoods, entries, variables, tables, shape_of_time = (
        coordinates.fit.likelihoods,
        [],
        list[int](),
        [],
        [],
    )
    for j, (likelihood, positions) in enumerate(zip(likelihoods, coordinates.positions, strict=True)):
        waves = [channel for channel in likelihood.layout.channels[:-1] if channel.parameter == SHAPE]
        design = likelihood.data.time_design[:, [channel.time for channel in waves]]
        table, season = np.unique(design, axis=0, return_inverse=True) if waves else (np.zeros((0, 0)), None)
        first = len(likelihoods) + len(variables) + 1
        shape_of_time.append(np.full(len(design), j + 1) if season is None else first + season)
        entries += [positions[channel.entries.start] + 1 for channel in waves]
        variables += [j + 1] * len(table)
        tables.append(table)
    data = {
        "seasons": len(variables),
        "waves": len(entries),
        "season_variable": variables,
        "wave_entry": entries,
    }
    return data | {"season_waves": block_diag(*tables)}, shape_of_time


def _observations(fit: Approximation, time_columns: int, shape_of_time: list[Ints]) -> dict[str, Any]:
    """With cells sorted by falling count, the k-th values of a block of cells come from its first cells."""
    names = ("time_design", "cell_site", "cell_time", "runs", "value", "ranges", "range_ends")
    pieces: dict[str, list[Any]] = {name: [] for name in names}
    sites = rows = cells = 0
    for likelihood, shapes in zip(fit.likelihoods, shape_of_time, strict=True):
        data, shape = likelihood.data, shapes[likelihood.data.cell_time]
        counts, starts = np.zeros((2, len(data.counts)), dtype=int)
        counts[data.exact_cells], starts[data.exact_cells] = data.exact_counts, data.exact_starts[:-1]
        order = np.lexsort((-counts, shape))
        changes = np.flatnonzero(np.diff(shape[order])) + 1
        for first, last in pairwise(np.unique(np.r_[0 : len(order) : CELLS_PER_RUN, changes, len(order)])):
            block = order[first:last]
            rank = np.arange(counts[block[0]])[:, None]
            present = rank < counts[block]
            pieces["value"].append(data.values[(starts[block] + rank)[present]])
            pieces["runs"].append(
                np.column_stack(np.broadcast_arrays(shape[block[0]], cells + first + 1, present.sum(axis=1)))
            )
        ranges = data.ranges
        pieces["ranges"].append(
            np.column_stack([shape[ranges.cell], cells + order.argsort()[ranges.cell] + 1, ranges.count])
        )
        pieces["range_ends"].append(np.column_stack([ranges.lower, ranges.upper]).clip(-INFINITE, INFINITE))
        pieces["time_design"].append(
            np.pad(data.time_design, ((0, 0), (0, time_columns - data.time_design.shape[1])))
        )
        pieces["cell_site"].append(sites + data.cell_site[order] + 1)
        pieces["cell_time"].append(rows + data.cell_time[order] + 1)
        sites, rows, cells = sites + likelihood.layout.sites, rows + len(data.time_design), cells + len(order)
    found = {name: np.concatenate(parts) for name, parts in pieces.items()}
    return found | {
        "time_design": found["time_design"].T,
        "range_ends": found["range_ends"].T,
        "times": rows,
        "cells": cells,
        "run_count": len(found["runs"]),
        "range_count": len(found["ranges"]),
    }
