"""The sensor attributes that the window's forms and table display."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from designer.model import design, edits, parsing, settings
from designer.model.design import Design, Sensors
from designer.model.errors import InputError
from solver.fields import Choice, Field, Number, get_declared_fields

_MAX_CELL_LENGTH = 10  # A longer number is shortened in a table.


@dataclass(frozen=True)
class Attribute(Field):
    """A field stored as a column, in which NaN means no value."""

    @classmethod
    def from_field(cls, field: Field) -> Self:
        return cls(**vars(field))

    def format_value(self, value: Any) -> str:
        return parsing.format_value(self, value)

    def format_short(self, value: Any) -> str:
        """Format `value` with at most nine significant digits, which resolves a position to centimetres."""
        text = self.format_value(value)
        return f"{value:.9g}" if isinstance(self.kind, Number) and len(text) > _MAX_CELL_LENGTH else text

    def parse_value(self, text: str) -> Any:
        try:
            value = parsing.parse_value(self, text)
        except parsing.OutOfRange:
            raise InputError(f'{self.title} must be {self.kind.description}, not "{text.strip()}"') from None
        return math.nan if value is None and isinstance(self.kind, Number) else value


_COLUMNS = {name: Attribute.from_field(field) for name, field in get_declared_fields(Sensors).items()}

ID, X, Y, Z = (_COLUMNS[name] for name in ("id", "x", "y", "z"))
ATTACK_COST, HARDEN_COST = _COLUMNS["attack_cost"], _COLUMNS["harden_cost"]
LONGITUDE = replace(Attribute.from_field(design.LONGITUDE), name="x")
LATITUDE = replace(Attribute.from_field(design.LATITUDE), name="y")
RADIUS = replace(Attribute.from_field(settings.RADIUS), default=1)  # The design's shared radius is required.

MODEL_COLUMNS = ("planned_model", "installed_model")
# Forms list these columns first, and the others in declaration order.
_LEADING_COLUMNS = (
    "floor",
    "sink",
    *MODEL_COLUMNS,
    "site_cost",
    "annual_cost",
    "importance",
    "sink_cost",
    "sink_rule",
    "sink_capacity",
    "forwards",
)
PROPERTIES = tuple(_COLUMNS[name] for name in dict.fromkeys((*_LEADING_COLUMNS, *design.PROPERTIES)))


def list_attributes(design: Design) -> tuple[Attribute, ...]:
    visible = [item for item in PROPERTIES if item.name in design.visible_properties]
    if design.geographic:
        return (ID, LATITUDE, LONGITUDE, *visible)
    if not (design.link_budget and design.link_budget.environment):
        visible = [item for item in visible if item.name != "antenna_height"]
    return (ID, X, Y, *visible, Z)


def list_choices(design: Design, attribute: Attribute) -> list[str]:
    """Return the options of an enumerated `attribute`, or [] for free text. "" means no value."""
    if attribute.name in MODEL_COLUMNS:
        return ["", *(model.name for model in design.catalogue)]
    return list(attribute.kind.titles) if isinstance(attribute.kind, Choice) else []


def with_value(design: Design, rows: ArrayLike, attribute: Attribute, value: str | bool) -> Design:
    """Set `attribute` in `rows` to `value`, parsing it if it is a string."""
    if attribute is ID:
        return edits.rename_sensor(design, int(np.ravel(rows)[0]), str(value).strip())
    columns = {attribute.name: attribute.parse_value(value) if isinstance(value, str) else value}
    if attribute.name in MODEL_COLUMNS and columns[attribute.name] is not None:
        if (model := design.find_model_index(str(value).strip())) is None:
            raise InputError(f'the catalogue has no model "{value}"')
        columns[attribute.name] = design.catalogue[model].name
    if attribute.name in ("x", "y"):
        columns["unplaced"] = False
    return edits.set_sensors(design, rows, **columns)


def find_matching_rows(design: Design, text: str) -> list[int]:
    """Return the row whose id is `text`, else the rows matching COLUMN=VALUE, else those whose id contains
    `text`.
    """
    sensors = design.sensors
    if text in sensors.row_by_id:
        return [sensors.row_by_id[text]]
    column, equals, expected = (part.strip().casefold() for part in text.partition("="))
    if not equals:
        return [row for row, name in enumerate(sensors.id) if column in name.casefold()]
    for attribute in list_attributes(design):
        if column in (attribute.name, attribute.title.casefold()):
            texts = map(attribute.format_value, getattr(sensors, attribute.name).tolist())
            return [row for row, value in enumerate(texts) if value.casefold() == expected]
    return [
        row
        for row, extra in enumerate(sensors.extra)
        if any(
            (name.casefold(), str(value).strip().casefold()) == (column, expected)
            for name, value in (extra or {}).items()
        )
    ]
