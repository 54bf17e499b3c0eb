"""The tables of a result, as DataFrames and GeoDataFrames."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

lazy import geopandas
lazy import numpy as np
lazy import pandas as pd
lazy import shapely

from designer.io.export import ExportData, Listing
from designer.model.design import Design
from designer.model.errors import InputError
lazy from designer.planning.result import PlanResult
lazy from designer.report import workbook
lazy from designer.report.export import build_annotations

# These hold ids or other text, so they keep that type even if all cells are empty.
_TEXT_COLUMNS = (
    "id",
    "source",
    "target",
    "model",
    "role",
    "next_hop",
    "served_by",
    "route_to",
    "installed_model",
    "planned_model",
)


def to_number(value: Fraction | float) -> int | float:
    """Return an integral fraction as an int, and any other value as a float."""
    return (
        int(value) if isinstance(value, Fraction) and value.is_integer() and value < 2**53 else float(value)
    )


def _build_export_data(result: PlanResult) -> ExportData:
    return ExportData(result.design, build_annotations(result, None))


def _list_devices(result: PlanResult) -> Listing:
    header, rows = workbook.build_device_sheet(result)
    index, costs = header.index("price"), (device.cost for device in result.inventory.devices)
    rows = [(*row[:index], cost, *row[index:]) for row, cost in zip(rows, costs, strict=True)]
    return (*header[:index], "cost", *header[index:]), rows


def _list_bill(result: PlanResult) -> Listing:
    return ("model", "role", "count", "cost"), result.inventory.bill


_TABLES: dict[str, Callable[[PlanResult], Listing]] = {
    "devices": _list_devices,
    "sensors": lambda result: _build_export_data(result).build_sensor_table(),
    "links": lambda result: _build_export_data(result).build_link_table(),
    "bill": _list_bill,
}


def build_plan_table(result: PlanResult, table: str) -> Listing:
    """Return the table named `table`. Without a plan, there are no devices and no bill."""
    if table not in _TABLES:
        raise InputError(f'table must be one of {", ".join(_TABLES)}, not "{table}"')
    header, rows = _TABLES[table](result)
    if table == "sensors":
        sensors = result.design.sensors
        is_sensor = {name: not is_site for name, is_site in zip(sensors.id, sensors.is_site, strict=True)}
        return header, (row for row in rows if is_sensor[row[0]])
    return header, rows if result.weakest or table == "links" else []


def to_dataframe(table: Listing) -> pd.DataFrame:
    """Convert `table`, with fractions, "inf" and empty cells as floats in numeric columns."""
    header, rows = table
    cells = [[to_number(cell) if type(cell) is Fraction else cell for cell in row] for row in rows]
    columns = list(zip(*cells, strict=True)) or [()] * len(header)
    frame = pd.DataFrame(dict(enumerate(map(_to_series, header, columns, strict=True))))
    frame.columns = pd.Index(header)
    return frame


def _to_series(name: str, cells: tuple[Any, ...]) -> pd.Series[Any]:
    if name in _TEXT_COLUMNS and all(cell is None or isinstance(cell, str) for cell in cells):
        return pd.Series(cells, dtype="str")
    is_numeric = all(cell is None or type(cell) in (int, float) or cell == "inf" for cell in cells)
    needs_float = is_numeric and (not cells or None in cells or "inf" in cells)
    return pd.Series(cells, dtype=float) if needs_float else pd.Series(cells)


def to_geodataframe(frame: pd.DataFrame, design: Design) -> geopandas.GeoDataFrame:
    """Add a line to each row that has a `source` and a `target`, or else a point to each that has an `id`."""
    sensors, is_link_table = design.sensors, list(frame.columns[:2]) == ["source", "target"]
    if not is_link_table and "id" not in frame:
        raise InputError("this table has no positions: use to_dataframe")
    rows = [
        [sensors.row_by_id[name] for name in frame[key]]
        for key in (("source", "target") if is_link_table else ("id",))
    ]
    coordinates = np.stack([sensors.x[rows].T, sensors.y[rows].T], axis=-1)
    geometry: Any = shapely.linestrings(coordinates) if is_link_table else shapely.points(coordinates[:, 0])
    geometry = np.where(sensors.unplaced[rows].any(axis=0), np.array(None), geometry)
    return geopandas.GeoDataFrame(frame, geometry=geometry, crs="EPSG:4326" if design.geographic else None)
