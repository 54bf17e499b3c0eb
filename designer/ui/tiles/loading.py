"""Fetch map tiles without holding up the window: from an MBTiles file, or from a tile server.

Tile providers ask the same of every client, as in OpenStreetMap's tile usage policy: say who you are, keep
to two connections, fetch only what is on the screen, cache as the headers say or else for a week, and back
off when refused.
"""

import time
from collections import OrderedDict
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

from platformdirs import user_cache_path
from PySide6.QtCore import QDateTime, QIODevice, QLockFile, QObject, Qt, QUrl, Signal
from PySide6.QtGui import QImage
from PySide6.QtNetwork import (
    QNetworkAccessManager,
    QNetworkCacheMetaData,
    QNetworkDiskCache,
    QNetworkReply,
    QNetworkRequest,
)

from designer import __version__
from designer.geo.mbtiles import MAX_TILE_BYTES, MBTiles
from designer.geo.tiles import MAX_TILES_IN_VIEW, Tile, TileUrlTemplate, is_url
from designer.model.errors import InputError
from designer.ui.drawing.background import read_bitmap

# A tile from more levels up than this is a blur, and no help.
MAX_LEVELS_UP = 6
# Providers limit the number of connections.
_MAX_CONNECTIONS = 2
# A failed tile is retried only after this long, to limit the load on a server that is down.
_RETRY_SECONDS = 60
_BACKOFF_STATUSES = (401, 403, 418, 429, 503)
# This many loaders at a time, in any number of processes, get a disk cache. Further ones do without.
_MAX_CACHE_DIRECTORIES = 3
_NOT_VIEWED_MESSAGE = (
    "OpenStreetMap allows only tiles that the window has shown. "
    "View the area there first, or use an MBTiles file or another provider's address"
)
_Attribute = QNetworkRequest.Attribute


class TileLoader(QObject):
    """Caches recent tiles in memory, and loads those that the view is missing.

    `error` is the reason why tiles are missing, or empty.
    """

    changed = Signal()

    def __init__(self, zooms: range, attribution: str = "") -> None:
        super().__init__()
        self.zooms, self.attribution, self.error = zooms, attribution, ""
        self._images: OrderedDict[Tile, QImage] = OrderedDict()
        self._queue: list[Tile] = []
        self._loading: set[Tile] = set()
        self._absent: set[Tile] = set()
        self._retry_at: dict[Tile, float] = {}

    @property
    def busy(self) -> bool:
        return bool(self._loading)

    def get_image(self, tile: Tile) -> QImage | None:
        if tile in self._images:
            self._images.move_to_end(tile)
        return self._images.get(tile)

    @property
    def images(self) -> dict[Tile, QImage]:
        """A copy of the tiles in memory, which another thread may use."""
        return dict(self._images)

    def request_tiles(self, tiles: Iterable[Tile]) -> None:
        """Replace the queue with `tiles`. Loads that have already started continue."""
        now = time.monotonic()
        self._retry_at = {tile: due for tile, due in self._retry_at.items() if due > now}
        known = self._images.keys() | self._loading | self._retry_at.keys()
        self._queue = [
            tile for tile in dict.fromkeys(map(self._find_fallback_tile, tiles)) if tile not in known
        ]
        self._start_queued()

    def close(self) -> None:
        self._queue = []

    def _find_fallback_tile(self, tile: Tile) -> Tile:
        """Return `tile`, or an ancestor if it is absent, since sources end at different zoom levels."""
        for _ in range(MAX_LEVELS_UP):
            if tile in self._absent and tile.zoom > self.zooms[0]:
                tile = tile.get_ancestor(1)
        return tile

    def _start_load(self, tile: Tile) -> None:
        raise NotImplementedError

    def _start_queued(self) -> None:
        while self._queue and len(self._loading) < _MAX_CONNECTIONS:
            tile = self._queue.pop(0)
            self._loading.add(tile)
            self._start_load(tile)

    def _finish_load(self, tile: Tile, data: bytes | None, error: str) -> None:
        self._loading.discard(tile)
        self.error = error
        try:
            if data is not None:
                self._images[tile] = read_bitmap(data, max_pixels=1024 * 1024)
        except InputError:
            self.error = "a tile is not a PNG, JPEG or WebP picture of a usual size"
        if tile not in self._images:
            self._retry_at[tile] = time.monotonic() + _RETRY_SECONDS
        if len(self._images) > 2 * MAX_TILES_IN_VIEW:
            self._images.popitem(last=False)
        self._start_queued()
        self.changed.emit()


def open_tiles(source: str) -> TileLoader:
    """Open `source` without fetching anything. Raises InputError for an invalid URL or file."""
    return (
        _ServerLoader(TileUrlTemplate(source)) if is_url(source) else _FileLoader(MBTiles.open(Path(source)))
    )


def open_tiles_for_picture(source: str, viewed: Mapping[Tile, QImage]) -> TileLoader:
    """Like `open_tiles`, starting with the `viewed` tiles. A view-only server is not contacted."""
    if not is_url(source):
        return open_tiles(source)
    address = TileUrlTemplate(source)
    return _ServerLoader(address, viewed, may_fetch=not address.is_for_viewing_only)


class _FileLoader(TileLoader):
    _read = Signal(object, object, str)

    def __init__(self, file: MBTiles) -> None:
        super().__init__(file.zooms, file.attribution)
        self._file = file
        self._thread = ThreadPoolExecutor(1, "tiles")
        self._read.connect(self._on_tile_read, Qt.ConnectionType.QueuedConnection)

    def close(self) -> None:
        super().close()
        self._thread.shutdown(cancel_futures=True)

    def _start_load(self, tile: Tile) -> None:
        self._thread.submit(self._read_tile, tile)

    def _read_tile(self, tile: Tile) -> None:
        try:
            data = self._file.read(tile)
            self._read.emit(
                tile, data, "" if data or self._images else "the file has no tiles for this place"
            )
        except InputError as error:
            self._read.emit(tile, None, str(error))

    def _on_tile_read(self, tile: tuple[int, int, int], data: bytes | None, error: str) -> None:
        if data is None:
            self._absent.add(Tile(*tile))
        self._finish_load(Tile(*tile), data, error)


class _WeekCache(QNetworkDiskCache):
    def prepare(self, metadata: QNetworkCacheMetaData | None) -> QIODevice:
        assert metadata is not None
        if not metadata.expirationDate().isValid():
            metadata.setExpirationDate(QDateTime.currentDateTimeUtc().addDays(7))
        return super().prepare(metadata)


class _ServerLoader(TileLoader):
    def __init__(
        self, address: TileUrlTemplate, images: Mapping[Tile, QImage] | None = None, may_fetch: bool = True
    ) -> None:
        super().__init__(range(20))
        self._address, self._may_fetch = address, may_fetch
        self._images.update(images or {})
        self._network = QNetworkAccessManager(self)
        self._network.setTransferTimeout(15_000)
        self._cache_lock = self._acquire_cache()
        self._agent = f"Sinkplan/{__version__} (desktop sensor network designer)"
        self._replies: set[QNetworkReply] = set()
        self._backoff_message, self._backoff_until = "", 0.0

    def close(self) -> None:
        super().close()
        for reply in self._replies:
            reply.finished.disconnect()
            reply.abort()
        self._replies.clear()
        if self._cache_lock is not None:
            self._cache_lock.unlock()

    def _acquire_cache(self) -> QLockFile | None:
        """Lock the first free cache directory, since two of Qt's disk caches must not share one."""
        parent = user_cache_path("sinkplan", appauthor=False)
        with suppress(OSError):
            parent.mkdir(parents=True, exist_ok=True)
        for number in range(1, _MAX_CACHE_DIRECTORIES + 1):
            directory = parent / ("tiles" if number == 1 else f"tiles-{number}")
            lock = QLockFile(f"{directory}.lock")
            lock.setStaleLockTime(0)  # The lock then holds for as long as its process lives.
            if lock.tryLock(0):
                cache = _WeekCache(self)
                cache.setCacheDirectory(str(directory))
                cache.setMaximumCacheSize(200_000_000)
                self._network.setCache(cache)
                return lock
        return None

    def _start_load(self, tile: Tile) -> None:
        if not self._may_fetch:
            self._send_request(tile, _NOT_VIEWED_MESSAGE)
        else:
            self._send_request(tile, self._backoff_message if time.monotonic() < self._backoff_until else "")

    def _send_request(self, tile: Tile, prior_error: str) -> None:
        """Request `tile`.

        After a `prior_error`, use only the cache, where an expired tile is better than none.
        """
        request = QNetworkRequest(QUrl(self._address.format_url(tile)))
        request.setHeader(QNetworkRequest.KnownHeaders.UserAgentHeader, self._agent)
        if prior_error:
            cache_only = QNetworkRequest.CacheLoadControl.AlwaysCache
            request.setAttribute(_Attribute.CacheLoadControlAttribute, cache_only.value)
        reply = self._network.get(request)
        self._replies.add(reply)
        reply.downloadProgress.connect(partial(_abort_if_too_large, reply))
        reply.finished.connect(partial(self._on_reply, tile, reply, prior_error))

    def _on_reply(self, tile: Tile, reply: QNetworkReply, prior_error: str) -> None:
        self._replies.discard(reply)
        reply.deleteLater()
        if reply.error() == QNetworkReply.NetworkError.NoError:
            self._finish_load(tile, bytes(reply.readAll().data()), prior_error if self._may_fetch else "")
        elif not self._may_fetch:
            self._absent.add(tile)  # The cache may still have a coarser one.
            self._finish_load(tile, None, prior_error)
        elif prior_error:
            self._finish_load(tile, None, prior_error)
        else:
            if reply.error() == QNetworkReply.NetworkError.ContentNotFoundError:
                self._absent.add(tile)
            self._send_request(tile, self._handle_failure(reply))

    def _handle_failure(self, reply: QNetworkReply) -> str:
        """Return the error message for `reply`, and back off if the server rejected the request."""
        status = reply.attribute(_Attribute.HttpStatusCodeAttribute)
        if status in _BACKOFF_STATUSES:
            retry_after = bytes(reply.rawHeader("Retry-After").data())
            seconds = max(_RETRY_SECONDS, int(retry_after[:9]) if retry_after.isdigit() else 0)
            self._backoff_message = f"the server refused (HTTP {status})"
            self._backoff_until = time.monotonic() + seconds
            return self._backoff_message
        return f"the server answered HTTP {status}" if status and status >= 400 else reply.errorString()


def _abort_if_too_large(reply: QNetworkReply, received: int, announced: int) -> None:
    if max(received, announced) > MAX_TILE_BYTES:
        reply.abort()
