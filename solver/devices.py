"""Models of gateways and repeaters, and the devices of a plan."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

from solver.attributes import MODEL_CAPACITY, MODEL_PRICE, MODEL_RADIUS, MODEL_ROLE
from solver.network import Key

Role = Literal["gateway", "repeater"]


@dataclass(frozen=True)
class Model:
    """A gateway or a repeater that can be bought.

    `radius` is its range in metres, for `Equipment.in_range`. `capacity` is the most sensors that a gateway
    serves. A lower `sink_capacity` of its site, or capacity of the rules, holds in its place.
    """

    name: str
    price: Any
    role: Role = MODEL_ROLE.default
    radius: float | None = None
    capacity: int | None = None

    def __post_init__(self) -> None:
        for field in (MODEL_PRICE, MODEL_ROLE, MODEL_RADIUS, MODEL_CAPACITY):
            try:
                object.__setattr__(self, field.name, field.validate(getattr(self, field.name)))
            except ValueError as error:
                raise ValueError(f"model {self.name!r}: {error}") from None


@dataclass(frozen=True)
class Device:
    """A model on the site or sensor `key`. One that is not `new` is installed already, and costs nothing."""

    key: Key
    model: str
    role: Role
    cost: Fraction
    new: bool
