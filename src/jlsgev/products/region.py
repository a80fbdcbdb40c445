"""The part of the plane that a map shows, with its borders and its land."""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from scipy.spatial import KDTree

from jlsgev.core.arrays import Bools, Floats
from jlsgev.core.errors import InputError
from jlsgev.records.plane import LON_LAT, from_plane

US_STATES = Path(__file__).with_name("us_states.geojson")
PADDING = 0.07  # around the stations, in lengths of their longer extent
REACH_IN_SPACINGS = 1.5
OFFSHORE_KM, SHARE_ON_LAND = 30, 0.98  # by which a network counts as one of the United States
KM_PER_DEGREE = 111


@dataclass(frozen=True)
class Region:
    crs: str | None
    stations: Floats  # (station, 2)
    bounds: Floats  # west, south, east, north on the plane
    borders: list[Floats]  # (vertex, 2) lines
    land: shapely.Geometry | None  # levels are mapped only here; None for no such limit

    def covers(self, xy: Floats, slack: float) -> Bools:
        """Whether points are near stations, and within `slack` of land."""
        near = near_stations(self.stations, xy)
        return near if self.land is None else near & shapely.contains_xy(self.land.buffer(slack, 2), *xy.T)


def near_stations(stations: Floats, xy: Floats) -> Bools:
    """Whether points lie no farther from a station than gaps in the network commonly do."""
    places = np.unique(stations, axis=0)
    spacing = np.sqrt(shapely.multipoints(places).convex_hull.area / len(places))
    reach = max(REACH_IN_SPACINGS * spacing, PADDING * np.ptp(places, axis=0).max())
    return np.asarray(KDTree(places).query(xy)[0] <= reach)


def find_region(stations: Floats, crs: str | None, outline: Path | None = None) -> Region:
    """The region around (station, 2) points. Polygons in `outline` are its land; lines are only drawn."""
    padding = PADDING * np.ptp(stations, axis=0).max() or 1.0
    bounds = np.r_[stations.min(axis=0) - padding, stations.max(axis=0) + padding]
    if not (outline or crs):
        return Region(crs, stations, bounds, [], None)

    shapes = _read_shapes(outline or US_STATES, crs, bounds)
    areas = shapes[shapely.get_dimensions(shapes) == 2]
    if outline and not shapely.intersects(shapes, shapely.box(*bounds)).any():
        raise InputError(f"{outline}: none of its polygons or lines is near the stations. Check its CRS.")
    parts = shapely.get_parts(shapely.get_parts(shapes))
    lines = [*shapely.get_rings(parts), *parts[shapely.get_dimensions(parts) == 1]]
    if outline and len(areas) and not _reaches(areas, stations):
        raise InputError(f"{outline}: its polygons are too far from the stations to leave anything to map.")
    land = areas if outline else _states_with_stations(areas, stations)
    return Region(
        crs,
        stations,
        bounds,
        [shapely.get_coordinates(line) for line in lines],
        shapely.union_all(land) if len(land) else None,
    )


def _reaches(areas: np.ndarray, stations: Floats) -> bool:
    nearest = shapely.shortest_line(areas, shapely.multipoints(stations))
    return bool(near_stations(stations, shapely.get_coordinates(shapely.get_point(nearest, 0))).any())


def _states_with_stations(states: np.ndarray, stations: Floats) -> np.ndarray:
    """None of them if the network also lies abroad, where nothing says what is land."""
    station, state = shapely.STRtree(states).query_nearest(shapely.points(stations), max_distance=OFFSHORE_KM)
    return states[np.unique(state)] if len(set(station)) >= SHARE_ON_LAND * len(stations) else states[:0]


def _read_shapes(path: Path, crs: str | None, bounds: Floats) -> np.ndarray:
    """On the plane. For stations with plain x and y, the file is taken to be in those too."""
    if not path.exists():
        raise InputError(f"{path}: there is no such outline file.")
    try:
        frame = gpd.read_file(path.resolve(), columns=[])
    except (DataSourceError, DataLayerError, shapely.errors.GEOSException) as error:
        raise InputError(f"{path}: expected GeoJSON, a GeoPackage or a shapefile ({error}).") from None
    if not isinstance(frame, gpd.GeoDataFrame) or not (shapely.get_dimensions(frame.geometry) > 0).any():
        raise InputError(f"{path} holds no polygons or lines to draw.")
    shapes = frame.geometry[shapely.get_dimensions(frame.geometry) > 0].force_2d()
    if crs:
        if (shapes.crs is None or shapes.crs.is_geographic) and np.abs(shapes.total_bounds).max() > 360:
            raise InputError(f"{path} is not in degrees and does not name its system. Save it with its CRS.")
        shapes = (shapes.to_crs(LON_LAT) if shapes.crs else shapes.set_crs(LON_LAT)).make_valid()
        # The far side of the globe would wrap around the whole plane.
        shapes = shapes.intersection(_surroundings(crs, bounds)).segmentize(0.25)
        shapes = shapes[~shapes.is_empty].to_crs(crs)
    return shapes.make_valid().to_numpy()


def _surroundings(crs: str, bounds: Floats) -> shapely.Geometry:
    """A box in degrees that holds the bounds, repeated on either side of the date line."""
    (lon,), (lat,) = from_plane((bounds[None, :2] + bounds[None, 2:]) / 2, crs)
    radius = min(0.7 * np.hypot(*(bounds[2:] - bounds[:2])) / KM_PER_DEGREE, 80)
    width = min(radius / np.cos(np.radians(min(abs(lat) + radius, 90))), 180)
    boxes = [shapely.box(x - width, lat - radius, x + width, lat + radius) for x in lon + np.r_[-360, 0, 360]]
    return shapely.union_all(boxes)
