"""Import of link measurements for the sensors of an open design."""

import numpy as np

from designer.io.columns.paths import with_nested_columns
from designer.io.columns.table import InputTable
from designer.io.links.reading import LinkTable, parse_links
from designer.io.source import InputFile
from designer.model.design import MEASURES, Design, Links
from designer.model.errors import InputError


def parse_design_links(
    table: InputTable, design: Design, source: InputFile, directed: bool, is_measurement: bool = False
) -> tuple[Links, bool]:
    """Return what `parse_links` does. `table` may refer to the rows by id or another attribute."""
    link_table, ids = LinkTable.from_table(with_nested_columns(table), source), design.sensors.id
    records = ({**(extra or {}), "id": name} for name, extra in zip(ids, design.sensors.extra, strict=True))
    sensors = with_nested_columns(InputTable.from_records(enumerate(records, 1), "sensor"))
    if not len(sensors):
        raise InputError("the design has no sensors for these links")
    keys = sensors.columns[link_table.find_key_column(sensors, "id") or "id"]
    return parse_links(link_table, keys, ids, directed, source, is_measurement)


def parse_measured_links(table: InputTable, design: Design, source: InputFile) -> Links:
    """Return the mean reading of each direction."""
    links, _ = parse_design_links(table, design, source, directed=True, is_measurement=True)
    has_reading = ~(np.isnan(links.rssi) & np.isnan(links.delivery))
    if not has_reading.any():
        cause = "the file has no rssi and no delivery; give a column one of those names"
        if source.warnings:
            # The last warning says why a column that looked like a reading was passed over.
            cause += f". {source.warnings[-1].rstrip('.')}"
        raise InputError(cause)
    if not has_reading.all():
        source.warn(
            f"Directions without a reading ({np.count_nonzero(~has_reading):,}) follow the model. "
            "For one that was never heard, give a delivery of 0."
        )
    return Links.from_columns(
        **{name: getattr(links, name)[has_reading] for name in ("source", "target", *MEASURES)}
    )
