"""What the map formats share: features, of which the points are sensors and some lines are links."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from designer.io.columns.table import ParsedContent, Record, TableBuilder, format_numbered
from designer.io.export import ExportData, drop_none
from designer.io.source import InputFile

Position = Sequence[Any]
_AXES = ("lon", "lat", "z")


class FeatureCollector:
    """Sorts a file's features into points, links and other shapes as they are read."""

    def __init__(self, unit: str) -> None:
        self._unit = unit
        self._points, self._centres = TableBuilder(unit, "sensors"), TableBuilder(unit, "sensors")
        self._links = TableBuilder(unit, "links")
        self._shapes: list[int] = []

    def add(
        self, number: int, properties: Record, points: Sequence[Position], outline: Sequence[Position]
    ) -> None:
        """Add a feature. `outline` has the corners of its lines and areas."""
        if not points and "source" in properties and "target" in properties:
            self._links.add(number, properties)
        elif not points and not outline:
            self._points.add(number, {"lon": None, "lat": None, **properties})
        elif points:
            for point in points:
                if len(point) < 2:
                    point = [*point, None, None][:2]  # Half a position rejects only its row.
                self._points.add(number, _with_position(properties, point))
        else:
            self._shapes.append(number)
            if not self._points.numbers and (centre := compute_centre(outline)):
                self._centres.add(number, _with_position(properties, centre))

    def build_content(self, source: InputFile) -> ParsedContent:
        sensors = self._points.build()
        if not len(sensors) and len(self._centres.numbers) == len(self._shapes) > 0:
            source.warn("There are no points, so each line or area became a sensor at its centre.")
            sensors = self._centres.build()
        elif self._shapes:
            source.warn(
                "Lines and areas are not sensors, "
                f"and were skipped ({format_numbered(self._unit, self._shapes)})."
            )
        links = self._links.build()
        # A table exported without its geometry may still have the positions among its properties.
        roles = {axis: axis for axis in _AXES} if len(sensors) and sensors.sample("lon", 1) else {}
        return ParsedContent(sensors, links if len(links) else None, roles=roles)


def _with_position(properties: Record, point: Position) -> Record:
    """Return `properties` with `point`.

    The geometry overrides same-named properties, since a GIS edits it.
    """
    renamed = {f"original_{name}" if name in _AXES else name: value for name, value in properties.items()}
    return renamed | dict(zip(_AXES, point, strict=False))


def compute_centre(outline: Sequence[Position]) -> Position | None:
    try:
        corners = np.array([(float(corner[0]), float(corner[1])) for corner in outline])
    except TypeError, ValueError, IndexError, OverflowError:
        return None
    return list((corners.min(axis=0) / 2 + corners.max(axis=0) / 2).tolist())


def iter_sensor_features(export: ExportData) -> Iterator[tuple[dict[str, Any], list[float] | None]]:
    """Yield each sensor's properties, and its position or None."""
    for record in export.iter_sensors():
        position = [value for axis in _AXES if (value := record.pop(axis, None)) is not None]
        yield drop_none(record), position if len(position) > 1 else None


def iter_link_features(export: ExportData) -> Iterator[tuple[dict[str, Any], list[list[float]] | None]]:
    """Yield each link's properties, and its endpoints if both have a position."""
    sensors = export.design.sensors
    points = np.column_stack([sensors.x, sensors.y]).tolist()
    for record in export.iter_links():
        rows = [sensors.row_by_id[record[end]] for end in ("source", "target")]
        yield (
            drop_none(record),
            None if any(sensors.unplaced[row] for row in rows) else [points[row] for row in rows],
        )
