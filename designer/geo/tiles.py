"""Which web map tiles cover a view, and where they come from."""

import math
import os
import re
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import urlsplit

import numpy as np
from numpy.typing import ArrayLike, NDArray

from designer.model.design import BaseMap
from designer.model.errors import InputError

TILE_PIXELS = 256
# This is enough for a sharp map on a large screen, and bounds the load on the server.
MAX_TILES_IN_VIEW = 150
_EQUATOR_METRES = 40_075_016.686
_MAX_LATITUDE = 85.0511


class Tile(NamedTuple):
    """A square of the Web Mercator world, counted from the north-west."""

    zoom: int
    x: int
    y: int

    def get_ancestor(self, levels: int) -> Tile:
        return Tile(self.zoom - levels, self.x >> levels, self.y >> levels)

    def list_descendants(self, levels: int) -> list[Tile]:
        side = 2**levels
        return [
            Tile(self.zoom + levels, self.x * side + column, self.y * side + row)
            for column in range(side)
            for row in range(side)
        ]

    def compute_corners(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the corner longitudes and latitudes, clockwise from the north-west."""
        column = (self.x + np.array([0, 1, 1, 0])) / 2**self.zoom
        row = (self.y + np.array([0, 0, 1, 1])) / 2**self.zoom
        return column * 360 - 180, np.degrees(np.arctan(np.sinh(np.pi * (1 - 2 * row))))


def choose_zoom(metres_per_pixel: float, latitude: float) -> int:
    """Return the zoom level whose resolution is nearest to `metres_per_pixel`."""
    parallel = _EQUATOR_METRES * math.cos(math.radians(min(abs(latitude), _MAX_LATITUDE)))
    return max(0, round(math.log2(parallel / TILE_PIXELS / metres_per_pixel)))


def find_covering_tiles(lon: ArrayLike, lat: ArrayLike, zoom: int) -> list[Tile]:
    """Return the tiles over the points' bounding box, centre first, or [] above MAX_TILES_IN_VIEW."""
    side = 2**zoom
    column = (np.unwrap(np.asarray(lon, float), period=360) + 180) / 360 * side
    angle = np.radians(np.clip(np.asarray(lat, float), -_MAX_LATITUDE, _MAX_LATITUDE))
    row = (1 - np.arcsinh(np.tan(angle)) / np.pi) / 2 * side
    columns = range(math.floor(column.min()), math.floor(column.max()) + 1)[:side]
    rows = range(math.floor(row.min()), math.floor(row.max()) + 1)
    if len(columns) * len(rows) > MAX_TILES_IN_VIEW:
        return []
    middle = (column.mean() - 0.5, row.mean() - 0.5)
    cells = sorted(((x, y) for x in columns for y in rows), key=lambda cell: math.dist(cell, middle))
    return [Tile(zoom, x % side, y) for x, y in cells]


def is_url(source: str) -> bool:
    return "://" in source


@dataclass(frozen=True)
class TileUrlTemplate:
    """An XYZ address. `{-y}` counts rows from the south, and `{s}` and `{r}` are as Leaflet has them."""

    template: str

    def __post_init__(self) -> None:
        try:
            parts = urlsplit(self.template)
        except ValueError as error:
            raise InputError(f"The tile address is not a web address: {error}.") from None
        if parts.scheme not in ("http", "https") or not parts.netloc:
            raise InputError("A tile address starts with https:// or http:// and the name of a server.")
        fields = set(re.findall(r"\{([^}]*)\}", self.template))
        if not ({"z", "x"} <= fields and fields & {"y", "-y"}):
            raise InputError("A tile address needs {z}, {x} and {y} where the tile's numbers go.")
        if unknown := fields - self._get_placeholders(Tile(0, 0, 0)).keys():
            raise InputError(f"Replace {{{min(unknown)}}} in the tile address with its value.")

    @property
    def is_for_viewing_only(self) -> bool:
        """OpenStreetMap's tile usage policy forbids fetching any tile that a user is not viewing."""
        host = (urlsplit(self.template).hostname or "").rstrip(".")
        return self.template == get_default_base_map().source or f".{host}".endswith(
            (".openstreetmap.org", ".osm.org")
        )

    def format_url(self, tile: Tile) -> str:
        values = self._get_placeholders(tile)
        return re.sub(r"\{([^}]*)\}", lambda field: str(values[field[1]]), self.template)

    @staticmethod
    def _get_placeholders(tile: Tile) -> dict[str, int | str]:
        from_south = 2**tile.zoom - 1 - tile.y
        return {"z": tile.zoom, "x": tile.x, "y": tile.y, "-y": from_south, "s": "a", "r": ""}


def get_default_base_map() -> BaseMap:
    """Return the OpenStreetMap base map. Its usage policy requires a configurable server."""
    source = os.environ.get("SINKPLAN_TILES") or "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
    return BaseMap(source, "© OpenStreetMap contributors, openstreetmap.org/copyright")
