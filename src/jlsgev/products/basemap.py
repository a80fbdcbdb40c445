"""What lies under and around every map: sea, land, lakes, borders, degrees and a scale bar."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from jlsgev.core.arrays import Floats
from jlsgev.products.geography import lines_of
from jlsgev.products.graticule import Gridline, graticule
from jlsgev.products.grid import Grid
from jlsgev.products.region import Region

PANEL_INCHES = 3.7
WATER, LAND, COAST, BORDER = "#e3eef5", "#f3f1ec", "#5c6a73", "#3d3d3d"
HALO = [withStroke(linewidth=2, foreground="white")]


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
    west, south, east, north = region.bounds
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
    axes.tick_params(labelsize=7.5, length=2)
    if region.land is not None:
        axes.set_facecolor(WATER)
        land = _path(region.land)
        axes.add_artist(PathPatch(land, fc=LAND, lw=0, zorder=0))
        axes.add_artist(PathPatch(land, fc="none", ec=COAST, lw=0.3, zorder=2))
        axes.add_artist(PathPatch(_path(region.lakes), fc=WATER, ec=COAST, lw=0.2, zorder=2))
    for lines, width in ((region.provinces, 0.3), (region.borders, 0.55)):
        axes.add_collection(LineCollection(lines, colors=BORDER, linewidths=width, zorder=2), autolim=False)
    if region.crs:
        _draw_graticule(axes, graticule(region.crs, tuple(region.bounds)), region.bounds)
        _draw_scale_bar(axes, region)
    else:
        axes.set(xlabel="x", ylabel="y")


def _path(polygons: shapely.Geometry) -> Path:
    rings = lines_of(shapely.orient_polygons(polygons))
    rings = [ring for ring in rings if len(ring) > 3 and (ring[0] == ring[-1]).all()]
    codes = np.full(sum(map(len, rings)), Path.LINETO)
    codes[np.cumsum([0, *map(len, rings)])[:-1]] = Path.MOVETO
    return Path(np.concatenate([np.empty((0, 2)), *rings]), codes)


def _draw_graticule(axes: Axes, lines: list[Gridline], bounds: Floats) -> None:
    """Meridians are named on the lower edge and parallels on the left. A ring around a pole has neither."""
    parts = [part for line in lines for part in line.parts]
    axes.add_collection(LineCollection(parts, colors="0.2", alpha=0.2, lw=0.35, zorder=2), autolim=False)
    for axis, meridian in ((axes.xaxis, True), (axes.yaxis, False)):
        along, ticks = int(not meridian), dict[float, str]()
        for line in (line for line in lines if line.meridian == meridian):
            ends = np.concatenate([part[[0, -1]] for part in line.parts])
            on_edge = np.isclose(ends[:, 1 - along], bounds[1 - along])
            ticks |= dict.fromkeys(ends[on_edge, along], line.label)
            if not meridian and np.allclose(ends[0], ends[1]):
                axes.text(
                    ends[0, 0], ends[0, 1], line.label, fontsize=7, ha="center", path_effects=HALO, zorder=4
                )
        axis.set_ticks(list(ticks), list(ticks.values()))


def _draw_scale_bar(axes: Axes, region: Region) -> None:
    """In the corner with the fewest stations."""
    size = region.bounds[2:] - region.bounds[:2]
    power = 10 ** np.floor(np.log10(size[0] / 4))
    km = max(step * power for step in (1, 2, 5) if step * power <= size[0] / 4)
    length, places = km / size[0], (region.stations - region.bounds[:2]) / size
    corners = [(x, y) for y in (0.04, 0.92) for x in (0.04, 0.96 - length)]
    x, y = min(
        corners, key=lambda at: (np.abs(places - at - [length / 2, 0]) < [0.22, 0.15]).all(axis=1).sum()
    )
    style: dict[str, Any] = {"transform": axes.transAxes, "color": "0.1", "zorder": 4, "path_effects": HALO}
    axes.plot([x, x, x + length, x + length], y + np.r_[0.012, 0, 0, 0.012], lw=0.9, **style)
    axes.text(x + length / 2, y + 0.01, f"{km:,g} km", fontsize=7.5, ha="center", va="bottom", **style)


def draw_field(axes: Axes, region: Region, grid: Grid, image: Floats, **style: Any) -> AxesImage:
    """A (y, x) image of values or colours, cut to the region's area. `style` goes to `imshow`."""
    west, south, east, north = grid.bounds
    drawn = axes.imshow(image, origin="lower", extent=(west, east, south, north), zorder=1, **style)
    if region.area is not None:
        drawn.set_clip_path(_path(region.area), axes.transData)
    return drawn


def add_colour_bar(axes: Axes, drawn: Any, label: str, **style: Any) -> Any:
    return axes.figure.colorbar(drawn, cax=axes.inset_axes((1.03, 0, 0.035, 1)), label=label, **style)


def dot_size(count: int) -> float:
    return float(np.clip(2500 / max(count, 1), 0.6, 16))
