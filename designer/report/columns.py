"""The columns of the user's own file that the report shows."""

from designer.io.syntax.json_text import format_cell
from designer.model.design import NO_DEVICE, Design

DEFAULT_COLUMNS = "columns"
"""The name of the default columns among a report's hidden parts. Unticking every column hides them."""

# Until the user chooses, these are shown, since they tell an installer where to go.
_LOCATION_COLUMNS = ("name", "address", "street", "location", "room")
# A longer cell is cut short, since a row must fit on a page.
_MAX_CELL_LENGTH = 100


def list_extra_columns(design: Design) -> list[str]:
    """Return the imported attributes of the device rows, or of all rows if there is no device."""
    has_device = design.roles.model != NO_DEVICE
    extras = design.sensors.extra[has_device] if has_device.any() else design.sensors.extra
    return list(
        dict.fromkeys([*design.report.columns, *(name for extra in extras if extra for name in extra)])
    )


def list_report_columns(design: Design) -> list[str]:
    """Return the columns that the user chose, or else those that describe a location."""
    if design.report.columns or DEFAULT_COLUMNS in design.report.hidden:
        return list(design.report.columns)
    return [name for name in list_extra_columns(design) if name.lower() in _LOCATION_COLUMNS]


def format_headers(columns: list[str]) -> list[str]:
    return [name[:1].upper() + name[1:] for name in columns]


def format_cells(design: Design, row: int, columns: list[str]) -> list[str]:
    extra = design.sensors.extra[row] or {}
    return [format_cell(extra.get(name))[:_MAX_CELL_LENGTH] for name in columns]
