"""Read raster tiles from an MBTiles file (https://github.com/mapbox/mbtiles-spec, version 1.3)."""

import html
import os
import re
import sqlite3
import time
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any, Self
from urllib.parse import quote

from designer.geo.tiles import Tile, TileUrlTemplate, is_url
from designer.model.design import BaseMap
from designer.model.errors import InputError

# This is far above the size of any real tile, and bounds the memory.
MAX_TILE_BYTES = 8_000_000
_MAX_ZOOM = 30
# In seconds: enough for a slow disk, and it aborts a view that never terminates.
_QUERY_TIMEOUT = 2.0


@dataclass(frozen=True)
class MBTiles:
    path: Path
    zooms: range
    attribution: str

    @classmethod
    def open(cls, path: Path) -> Self:
        if not path.is_file():
            raise InputError("there is no such file", path.name)
        statement = "SELECT name, value FROM metadata WHERE name IN ('format', 'attribution') LIMIT 10"
        metadata = {name: str(value or "") for name, value in _query(path, statement)}
        if any(word in metadata.get("format", "") for word in ("pbf", "vector")):
            cause = "the file holds vector tiles, and only PNG, JPEG and WebP tiles can be shown"
            raise InputError(cause, path.name)
        # As separate subqueries, the minimum and the maximum each take one look-up in the index.
        zoom_statement = "SELECT (SELECT min(zoom_level) FROM tiles), (SELECT max(zoom_level) FROM tiles)"
        [(low, high)] = _query(path, zoom_statement)
        if not (isinstance(low, int) and isinstance(high, int) and 0 <= low <= high <= _MAX_ZOOM):
            raise InputError("the file holds no map tiles", path.name)
        attribution = html.unescape(re.sub(r"<[^<>]*>", "", metadata.get("attribution", "")[:2000]))
        return cls(path, range(low, high + 1), " ".join(attribution.split()))

    def read(self, tile: Tile) -> bytes | None:
        """Return the encoded image of `tile`, or None if it is missing. Thread-safe."""
        statement = "SELECT tile_data FROM tiles WHERE zoom_level=? AND tile_column=? AND tile_row=? LIMIT 1"
        rows = _query(self.path, statement, tile.zoom, tile.x, 2**tile.zoom - 1 - tile.y)
        return rows[0][0] if rows and isinstance(rows[0][0], bytes) else None


def validate_base_map(base_map: BaseMap) -> BaseMap:
    """Return `base_map`, or raise InputError unless it is a readable file or a tile URL with attribution."""
    if not base_map.source:
        raise InputError("Enter a tile address, or choose a file.")
    if not is_url(base_map.source):
        MBTiles.open(Path(base_map.source))
        return base_map
    TileUrlTemplate(base_map.source)
    if not base_map.attribution:
        raise InputError("Enter the attribution that the tiles' provider asks for.")
    return base_map


def build_read_only_uri(path: PurePath) -> str:
    """Return the SQLite URI of `path`. SQLite accepts no host, so a share becomes file:////server/share."""
    name = quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file://{'' if name.startswith('/') else '/'}{name}?mode=ro&immutable=1"


def _query(path: Path, statement: str, *values: int) -> list[Any]:
    """Run `statement` with time and size limits: `tiles` may be a view that never terminates."""
    deadline = time.monotonic() + _QUERY_TIMEOUT
    try:
        with closing(sqlite3.connect(build_read_only_uri(path.resolve()), uri=True)) as database:
            database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, MAX_TILE_BYTES)
            database.set_progress_handler(lambda: time.monotonic() > deadline, 100_000)
            database.execute("PRAGMA trusted_schema=OFF")
            return database.execute(statement, values).fetchall()
    except (sqlite3.Error, OSError) as error:
        raise InputError(f"the file cannot be read as MBTiles ({error})", path.name) from None
