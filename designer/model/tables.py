"""The sensors and the links of a design, as columns. Each attribute is declared here, once."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import repeat
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from designer.model import limits
from designer.model.catalogue import ANNUAL_COST
from designer.model.settings import (
    ANTENNA_HEIGHT,
    BATTERY,
    DELIVERY,
    PAYLOAD,
    RADIUS,
    REPORT_INTERVAL,
    SIGNAL,
    Affects,
    to_float_field,
)
from solver import attributes
from solver.fields import Field, Flag, Number, Text, get_declared_fields

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Objects = NDArray[np.object_]

_COORDINATE = Number(-limits.MAX_COORDINATE, limits.MAX_COORDINATE, unit="m")
LATITUDE = Field("lat", Number(-90, 90, noun="latitude"), 0, "Latitude", "Degrees north")
LONGITUDE = Field(
    "lon",
    Number(-180, 180, noun="longitude"),
    0,
    "Longitude",
    "Degrees east",
    file_range=Number(-180, 360, noun="longitude"),
)


def _declare_column(declaration: Field, affects: Affects = Affects.ALL_LINKS) -> dict[str, object]:
    """Return the metadata of a declared column. In a numeric column, NaN means no value."""
    dtype: type = object
    default = declaration.default
    if isinstance(declaration.kind, Number):
        dtype, default = float, math.nan if declaration.is_optional else default
    elif isinstance(declaration.kind, Flag):
        dtype = bool
    return _declare_hidden_column(dtype, default, affects) | {"field": declaration}


def _declare_hidden_column(
    dtype: type, default: object, affects: Affects = Affects.ALL_LINKS
) -> dict[str, object]:
    """Return the metadata of an internal column, which appears in no form or import."""
    return {"dtype": dtype, "default": default, "affects": affects}


@dataclass(frozen=True, eq=False)
class _Columns:
    """A table held as read-only arrays of one length."""

    def __post_init__(self) -> None:
        for column in fields(self):
            getattr(self, column.name).setflags(write=False)

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            is_same_column(getattr(self, column.name), getattr(other, column.name)) for column in fields(self)
        )

    @classmethod
    def from_columns(cls, **columns: Any) -> Self:
        """Build a table from `columns`. The first column is required; scalars are broadcast."""
        size = len(columns[fields(cls)[0].name])
        filled = {}
        for column in fields(cls):
            filled[column.name] = np.empty(size, column.metadata["dtype"])
            filled[column.name][:] = columns.pop(column.name, column.metadata["default"])
        return cls(**filled, **columns)

    def take(self, rows: ArrayLike) -> Self:
        """Return the table of `rows`, given as indices or a mask."""
        index = as_index(rows)
        return type(self)(**{column.name: getattr(self, column.name)[index] for column in fields(self)})

    def concatenate(self, other: Self) -> Self:
        names = [column.name for column in fields(self)]
        return type(self)(**{name: np.append(getattr(self, name), getattr(other, name)) for name in names})

    def with_values(self, rows: ArrayLike, **values: Any) -> Self:
        """Return a copy with the columns `values` set in `rows`."""
        changed = {name: getattr(self, name).copy() for name in values}
        for name, value in values.items():
            changed[name][as_index(rows)] = value
        return replace(self, **changed)


def as_index(rows: ArrayLike) -> NDArray[Any]:
    index = np.asarray(rows)
    return index if index.dtype == bool else index.astype(np.intp)


def is_same_column(first: NDArray[Any], second: NDArray[Any]) -> bool:
    return first is second or np.array_equal(first, second, equal_nan=first.dtype.kind == "f")


def find_differences(first: NDArray[Any], second: NDArray[Any]) -> NDArray[np.bool_]:
    """Return the mask of rows in which two columns differ, treating NaN as equal to NaN."""
    return np.asarray((first != second) & ((first == first) | (second == second)))


_ID = Field("id", Text(), None, "Id", "The sensor's name")
_X = Field("x", _COORDINATE, 0, "x", "Metres to the right")
_Y = Field("y", _COORDINATE, 0, "y", "Metres upwards")
_Z = Field("z", _COORDINATE, None, "z", "Height in metres")
FLOOR = Field(
    "floor", Number(-limits.MAX_FLOOR, limits.MAX_FLOOR, is_integer=True), 0, "Floor", "0 is the ground floor"
)
_SINK = Field("sink", Flag(), False, "Sink", "Whether it is a sink now")
_SENSOR_RADIUS = replace(
    RADIUS,
    title="Own radius",
    help_text="In metres; leave it empty for the shared radius",
    placeholder="shared",
)
_SENSOR_ANTENNA_HEIGHT = replace(
    ANTENNA_HEIGHT,
    default=None,
    help_text="Metres above the ground, for terrain or an environment; leave it empty for the shared height",
    placeholder="shared",
)
_IS_SITE = Field("is_site", Flag(), False, "Site", "A site is a place where a device could go, and no sensor")
_SITE_COST = to_float_field(attributes.SITE_COST)
_INSTALLED = Field(
    "installed_model",
    Text(),
    None,
    "Installed",
    "The model that is here today. It stays, and costs nothing",
    placeholder="nothing",
)
_PLANNED = Field(
    "planned_model", Text(), None, "Planned", "The model that the plan puts here", placeholder="nothing"
)
_LEFT_OUT = Field(
    "left_out",
    Flag(),
    False,
    "Left out",
    "The plan does not protect it. It counts as importance 0, and still forwards",
)
EQUIPMENT_COLUMNS = tuple(
    column.name for column in (_IS_SITE, _SITE_COST, ANNUAL_COST, _INSTALLED, _PLANNED, _LEFT_OUT)
)
"""A design that uses none of these neither shows nor exports them."""
_EXTRA_LOSS = Field(
    "extra_loss",
    Number(maximum=1000, unit="dB", noun="loss"),
    0,
    "Extra loss",
    "The dB that each of its links loses, as in a meter pit, a basement or a cable",
)
_AZIMUTH = Field(
    "azimuth",
    Number(-360, 360, unit="degrees", noun="direction"),
    None,
    "Azimuth",
    "Where its beam points, in degrees clockwise from north, or from +y on a plane. It needs a beamwidth",
    placeholder="all round",
)
_BEAMWIDTH = Field(
    "beamwidth",
    Number(maximum=360, is_positive=True, unit="degrees", noun="width"),
    None,
    "Beamwidth",
    "The width of its beam at −3 dB, in degrees. It needs an azimuth",
    placeholder="all round",
)
ANTENNA_COLUMNS = tuple(column.name for column in (_EXTRA_LOSS, _AZIMUTH, _BEAMWIDTH))
"""A design that uses none of these does not export them."""
_REPORT_INTERVAL, _PAYLOAD, _BATTERY = (
    replace(setting, default=None, placeholder="shared") for setting in (REPORT_INTERVAL, PAYLOAD, BATTERY)
)
TRAFFIC_COLUMNS = tuple(column.name for column in (_REPORT_INTERVAL, _PAYLOAD, _BATTERY))
"""A design without traffic and without these values neither shows nor exports them."""
_RSSI = Field("rssi", SIGNAL, None, "Signal", "The measured signal strength")
_DELIVERY = Field("delivery", DELIVERY, None, "Delivery", "The measured share of packets that arrive")


@dataclass(frozen=True, eq=False)
class Sensors(_Columns):
    """The sensors and the sites, one row each.

    `x` and `y` are metres, with y upwards, or longitude and latitude in a geographic design. An `unplaced`
    sensor came without a position, and has one only to be drawn at. `extra` holds, for each sensor, None or
    a mapping of the attributes that Sinkplan does not use.
    """

    id: Objects = field(metadata=_declare_column(_ID, Affects.ALL_LINKS))
    x: Floats = field(metadata=_declare_column(_X, Affects.LINKS_BY_POSITION))
    y: Floats = field(metadata=_declare_column(_Y, Affects.LINKS_BY_POSITION))
    z: Floats = field(metadata=_declare_column(_Z, Affects.LINKS_BY_POSITION))
    floor: Floats = field(metadata=_declare_column(FLOOR, Affects.LINKS_BY_POSITION))
    importance: Floats = field(metadata=_declare_column(attributes.IMPORTANCE, Affects.RESULT))
    sink_cost: Floats = field(metadata=_declare_column(attributes.SINK_COST, Affects.RESULT))
    attack_cost: Floats = field(metadata=_declare_column(attributes.ATTACK_COST, Affects.RESULT))
    harden_cost: Floats = field(metadata=_declare_column(attributes.HARDEN_COST, Affects.RESULT))
    sink: Mask = field(metadata=_declare_column(_SINK, Affects.RESULT))
    sink_rule: Objects = field(metadata=_declare_column(attributes.SINK_RULE, Affects.RESULT))
    radius: Floats = field(metadata=_declare_column(_SENSOR_RADIUS, Affects.LINKS_BY_POSITION))
    enabled: Mask = field(metadata=_declare_column(attributes.ENABLED, Affects.ALL_LINKS))
    forwards: Mask = field(metadata=_declare_column(attributes.FORWARDS, Affects.RESULT))
    sink_capacity: Floats = field(metadata=_declare_column(attributes.SINK_CAPACITY, Affects.RESULT))
    antenna_height: Floats = field(
        metadata=_declare_column(_SENSOR_ANTENNA_HEIGHT, Affects.LINKS_BY_POSITION)
    )
    extra_loss: Floats = field(metadata=_declare_column(_EXTRA_LOSS, Affects.LINKS_BY_POSITION))
    azimuth: Floats = field(metadata=_declare_column(_AZIMUTH, Affects.LINKS_BY_POSITION))
    beamwidth: Floats = field(metadata=_declare_column(_BEAMWIDTH, Affects.LINKS_BY_POSITION))
    report_interval: Floats = field(metadata=_declare_column(_REPORT_INTERVAL, Affects.RESULT))
    payload: Floats = field(metadata=_declare_column(_PAYLOAD, Affects.RESULT))
    battery: Floats = field(metadata=_declare_column(_BATTERY, Affects.RESULT))
    is_site: Mask = field(metadata=_declare_column(_IS_SITE, Affects.RESULT))
    site_cost: Floats = field(metadata=_declare_column(_SITE_COST, Affects.RESULT))
    annual_cost: Floats = field(metadata=_declare_column(ANNUAL_COST, Affects.RESULT))
    installed_model: Objects = field(metadata=_declare_column(_INSTALLED, Affects.RESULT))
    planned_model: Objects = field(metadata=_declare_column(_PLANNED, Affects.RESULT))
    left_out: Mask = field(metadata=_declare_column(_LEFT_OUT, Affects.RESULT))
    unplaced: Mask = field(metadata=_declare_hidden_column(bool, False, Affects.LINKS_BY_POSITION))
    extra: Objects = field(metadata=_declare_hidden_column(object, None, Affects.NOTHING))

    @cached_property
    def row_by_id(self) -> Mapping[str, int]:
        return {name: row for row, name in enumerate(self.id.tolist())}

    @cached_property
    def equipped(self) -> Indices:
        """The rows that name a model, installed or planned."""
        return np.flatnonzero(self.installed_model.astype(bool) | self.planned_model.astype(bool))

    @cached_property
    def forbidden(self) -> Mask:
        return np.asarray(self.sink_rule == "forbidden")

    @cached_property
    def required(self) -> Mask:
        return np.asarray(self.sink_rule == "required")

    @cached_property
    def has_beam(self) -> Mask:
        """The rows with both an azimuth and a beamwidth. The others radiate in all directions."""
        return ~(np.isnan(self.azimuth) | np.isnan(self.beamwidth))

    @cached_property
    def has_antenna_values(self) -> bool:
        """Whether any of the `ANTENNA_COLUMNS` differs from its default."""
        return bool(self.extra_loss.any() or not np.isnan([self.azimuth, self.beamwidth]).all())

    def find_endpoints(self, links: Links) -> Indices:
        """Return the source rows and target rows of `links`, with -1 for an unknown id."""
        endpoints = (map(self.row_by_id.get, ids, repeat(-1)) for ids in (links.source, links.target))
        return np.stack([np.fromiter(rows, np.intp, len(links)) for rows in endpoints])

    def with_values(self, rows: ArrayLike, **values: Any) -> Self:
        changed = super().with_values(rows, **values)
        # Carry over the caches of unchanged columns, or a drag would recompute them in each frame.
        for name, sources in _DERIVED_FROM.items():
            if name in vars(self) and values.keys().isdisjoint(sources):
                vars(changed)[name] = vars(self)[name]
        return changed


_DERIVED_FROM = {
    "row_by_id": ("id",),
    "equipped": ("installed_model", "planned_model"),
    "forbidden": ("sink_rule",),
    "required": ("sink_rule",),
    "has_beam": ("azimuth", "beamwidth"),
    "has_antenna_values": ANTENNA_COLUMNS,
}


@dataclass(frozen=True, eq=False)
class Links(_Columns):
    """Explicit links between sensor ids. Parallel links are not merged here.

    `drift` is the distance in metres that a link's ends have been moved since it was measured.
    """

    source: Objects = field(metadata=_declare_hidden_column(object, None))
    target: Objects = field(metadata=_declare_hidden_column(object, None))
    attack_cost: Floats = field(metadata=_declare_column(attributes.ATTACK_COST))
    harden_cost: Floats = field(metadata=_declare_column(attributes.HARDEN_COST))
    rssi: Floats = field(metadata=_declare_column(_RSSI))
    delivery: Floats = field(metadata=_declare_column(_DELIVERY))
    drift: Floats = field(metadata=_declare_hidden_column(float, 0.0))
    extra: Objects = field(metadata=_declare_hidden_column(object, None))


@dataclass(frozen=True, eq=False)
class DriveTest(_Columns):
    """Signal readings taken at positions without a sensor, one per row.

    A row stores the position of its `gateway`, so it stays valid when that is moved. `gateway_height` is used
    if the design has no sensor of that id.
    """

    gateway: Objects = field(metadata=_declare_hidden_column(object, None))
    x: Floats = field(metadata=_declare_column(_X))
    y: Floats = field(metadata=_declare_column(_Y))
    rssi: Floats = field(metadata=_declare_column(replace(_RSSI, default=0)))
    gateway_x: Floats = field(metadata=_declare_column(_X))
    gateway_y: Floats = field(metadata=_declare_column(_Y))
    gateway_height: Floats = field(metadata=_declare_column(_SENSOR_ANTENNA_HEIGHT))


PROPERTIES = {
    name: column for name, column in get_declared_fields(Sensors).items() if column not in (_ID, _X, _Y, _Z)
}
"""The sensor columns other than the id and the coordinates."""
MEASURES = tuple(name for name, column in get_declared_fields(Links).items() if column.is_optional)
"""The names of the measured link columns."""
