"""Sensors as cells to paste into a spreadsheet."""

import csv
import io

from designer.io.tabular.delimited import escape_cell
from designer.model.attributes import LATITUDE, LONGITUDE, list_attributes
from designer.model.design import Design


def format_clipboard_text(design: Design) -> str:
    """Format the sensors as tab-separated rows, under the column names that files use."""
    attributes, text = list_attributes(design), io.StringIO()
    names = {LONGITUDE: "lon", LATITUDE: "lat"}
    writer = csv.writer(text, dialect="excel-tab", lineterminator="\n")
    writer.writerow(names.get(attribute, attribute.name) for attribute in attributes)
    columns = (map(item.format_value, getattr(design.sensors, item.name)) for item in attributes[1:])
    writer.writerows(zip(map(escape_cell, design.sensors.id), *columns, strict=True))
    return text.getvalue()
