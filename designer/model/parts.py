"""The records in a design: link edits, walls, terrain, pictures, phases and report settings."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from designer.model.tables import FLOOR
from solver import attributes


@dataclass(frozen=True)
class LinkEdit:
    """The user's overrides for one link. They persist when the radius changes. None means no override."""

    state: Literal["auto", "added", "blocked"] = "auto"
    attack_cost: float | None = field(default=None, metadata={"field": attributes.ATTACK_COST})
    harden_cost: float | None = field(default=None, metadata={"field": attributes.HARDEN_COST})
    extra: Mapping[str, Any] | None = None


@dataclass(frozen=True)
class Wall:
    """A straight wall, in the sensors' coordinates. An infinite loss blocks outright."""

    x1: float
    y1: float
    x2: float
    y2: float
    material: str = "blocking"
    loss_db: float = math.inf
    floor: int = field(default=0, metadata={"field": FLOOR})


@dataclass(frozen=True)
class Terrain:
    """A part of an elevation model, on its own grid.

    `transform` is a to f in x = a·column + b·row + c and y = d·column + e·row + f, for the corners of the
    cells, in `crs`. `designer.geo.terrain.elevation_model` packs and unpacks the `heights`.
    """

    name: str
    crs: str
    transform: tuple[float, ...]
    rows: int
    columns: int
    heights: bytes = field(repr=False)


@dataclass(frozen=True)
class Background:
    """A floor plan or site picture, and the rectangle that it covers in the sensors' coordinates."""

    data: bytes = field(repr=False)
    kind: Literal["png", "jpeg", "svg"]
    left: float
    bottom: float
    right: float
    top: float
    opacity: float = 0.7


@dataclass(frozen=True)
class Floor:
    """A floor that exists even while it is empty."""

    number: int = field(metadata={"field": FLOOR})
    picture: Background | None = None


@dataclass(frozen=True)
class BaseMap:
    """An MBTiles file or an XYZ tile address. A project stores it, but only the user turns it on."""

    source: str
    attribution: str = ""


@dataclass(frozen=True)
class Area:
    """A polygon, by its corners in the sensors' coordinates."""

    x: tuple[float, ...]
    y: tuple[float, ...]


class Phase(NamedTuple):
    """The ids of the devices bought in one phase, their purchase cost, and the share served afterwards."""

    devices: tuple[str, ...]
    cost: Fraction
    served_share: Fraction


@dataclass(frozen=True)
class ReportSettings:
    """The report's title block and content options.

    `shown` and `hidden` name the sections that the user enabled or disabled. `columns` are extra attributes
    for the device table. If empty, the location attributes are used, unless `hidden` contains "columns".
    """

    title: str = ""
    client: str = ""
    author: str = ""
    date: str = ""
    revision: str = ""
    currency: str = ""
    logo: bytes | None = field(default=None, repr=False)
    shown: tuple[str, ...] = ()
    hidden: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
