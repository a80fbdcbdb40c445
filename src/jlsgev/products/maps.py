"""Maps of stations and of return levels, drawn on the model's equal-area plane."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from jlsgev.core.arrays import Floats
from jlsgev.core.maxima import Maxima
from jlsgev.posterior.fitted import Posterior
from jlsgev.posterior.predict import Interval
from jlsgev.products.figures import (
    BLUE,
    VERMILION,
    level_name,
    mark,
    marked,
    space_panels,
    styled,
    with_units,
)
from jlsgev.products.grid import Grid
from jlsgev.products.region import Region
from jlsgev.records.plane import from_plane

PANEL_INCHES = 3.7
MESH = 60  # points along each side, from which meridians and parallels are traced


def map_panels(region: Region, count: int, columns: int = 2) -> tuple[Figure, list[Axes]]:
    """A figure of empty maps, with room for a colour bar beside each."""
    width, height = region.bounds[2:] - region.bounds[:2]
    columns = min(columns, count)
    rows = -(-count // columns)
    inches = PANEL_INCHES * np.clip(height / width, 0.4, 1.3)
    figure = Figure(figsize=((PANEL_INCHES + 1.7) * columns, (inches + 0.9) * rows + 0.2))
    panels = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for axes in panels:
        draw_region(axes, region)
    return figure, panels


def draw_region(axes: Axes, region: Region) -> None:
    """Borders, and degrees along the edges where the plane has a place on the globe."""
    west, south, east, north = region.bounds
    axes.add_collection(LineCollection(region.borders, colors="0.3", linewidths=0.45, zorder=2))
    if region.crs:
        _draw_graticule(axes, region.crs, np.linspace(west, east, MESH), np.linspace(south, north, MESH))
    else:
        axes.set(xlabel="x", ylabel="y")
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")


def _draw_graticule(axes: Axes, crs: str, x: Floats, y: Floats) -> None:
    lon, lat = np.reshape(
        from_plane(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2), crs), (2, MESH, MESH)
    )
    middle = lon[MESH // 2, MESH // 2]
    with np.errstate(invalid="ignore"):
        lon = (lon - middle + 180) % 360 + middle - 180
    if not np.ptp(lon) < 300:  # the map holds a pole, or reaches past the edge of the globe
        axes.set(xlabel="x (km)", ylabel="y (km)")
        return
    for degrees, edge, along, axis, signs in (
        (lon, lon[0], x, axes.xaxis, "WE"),
        (lat, lat[:, 0], y, axes.yaxis, "SN"),
    ):
        levels = np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(degrees.min(), degrees.max()))
        axes.contour(x, y, degrees, levels, colors="0.88", linewidths=0.4, linestyles="solid", zorder=0)
        shown = levels[(levels >= edge[0]) & (levels <= edge[-1]) & (np.diff(edge) > 0).all()]
        labels = [f"{abs(value):g}°{signs[int(value >= 0)]}" for value in (shown + 180) % 360 - 180]
        axis.set_ticks(np.interp(shown, edge, along), labels)


def draw_field(axes: Axes, region: Region, grid: Grid, image: Floats, **style: Any) -> AxesImage:
    """A (y, x) image, cut to the land. `style` goes to `imshow`."""
    half = (grid.x[1] - grid.x[0] if len(grid.x) > 1 else grid.y[1] - grid.y[0]) / 2
    extent = (grid.x[0] - half, grid.x[-1] + half, grid.y[0] - half, grid.y[-1] + half)
    drawn = axes.imshow(image, origin="lower", extent=extent, interpolation="nearest", zorder=1, **style)
    if region.land is not None:
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(region.land)))
        outline = Path.make_compound_path(
            *(Path(shapely.get_coordinates(ring), closed=True) for ring in rings)
        )
        drawn.set_clip_path(outline, axes.transData)
    return drawn


def add_colour_bar(axes: Axes, drawn: Any, label: str) -> None:
    axes.figure.colorbar(drawn, cax=axes.inset_axes((1.03, 0, 0.035, 1)), label=label)


def dot_size(count: int) -> float:
    return float(np.clip(2500 / max(count, 1), 0.6, 16))


@styled
def plot_stations(region: Region, fitted: Maxima, held_out: Maxima | None = None) -> Figure:
    figure, panels = map_panels(region, len(fitted.variables))
    space_panels(figure)
    for axes, variable in zip(panels, fitted.variables, strict=True):
        held = held_out[variable.name].sites.xy if held_out else np.empty((0, 2))
        size = dot_size(len(variable.sites) + len(held))
        for xy, label, colour, marker in (
            (variable.sites.xy, "Fitted", BLUE, "o"),
            (held, "Held out", VERMILION, "^"),
        ):
            if len(xy):
                label = f"{label} ({len(xy):,})"
                axes.scatter(xy[:, 0], xy[:, 1], size, colour, marker=marker, lw=0, label=label, zorder=3)
        axes.set_title(f"{variable.name} stations")
        axes.legend(frameon=True, markerscale=np.sqrt(20 / size))
    return mark(figure, fitted.synthetic)


@styled
def plot_levels(
    posterior: Posterior,
    region: Region,
    grid: Grid,
    levels: Mapping[str, Interval],
    periods: Sequence[float],
    year: float | None = None,
    *,
    uncertainty: bool = False,
) -> Figure:
    """A panel for each variable and period of `grid_levels`: the estimate, or the width of its interval."""
    figure, panels = map_panels(region, len(levels) * len(periods), 2 if len(periods) % 3 else 3)
    space_panels(figure, right=0.9, bottom=0.55)
    remaining = iter(panels)
    for name, level in levels.items():
        variable = posterior[name]
        for period, image in zip(
            periods, level.upper - level.lower if uncertainty else level.estimate, strict=True
        ):
            axes = next(remaining)
            drawn = draw_field(axes, region, grid, image, cmap="magma_r" if uncertainty else "viridis")
            add_colour_bar(
                axes, drawn, with_units("Width of 95% interval" if uncertainty else name, variable)
            )
            axes.set_title(level_name(variable, period, year))
            if uncertainty:
                x, y = variable.sites.xy.T
                axes.scatter(x, y, dot_size(len(x)) / 2, "white", edgecolors="black", lw=0.3, zorder=3)
    if assumed := grid.interpolated:
        figure.supxlabel(f"Interpolated from the stations: {', '.join(assumed)}", fontsize=8, color="0.3")
    return marked(figure, posterior)
