"""The catalogue of gateway and repeater models."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from designer.model import limits
from designer.model.errors import InputError
from designer.model.settings import to_float_field
from solver.attributes import MODEL_CAPACITY, MODEL_PRICE, MODEL_RADIUS, MODEL_ROLE
from solver.fields import Field, Flag, Number, Text, declare, get_declared_fields

_NAME = Field("name", Text(), "", "Model", "The name that the plan and the bill use")
_PRICE = to_float_field(MODEL_PRICE)
_RADIUS = replace(
    MODEL_RADIUS,
    kind=replace(MODEL_RADIUS.range, maximum=limits.MAX_COORDINATE),
    title="Range, m",
    help_text="How far it reaches. With neither a range nor a gain, it has the design's radio",
)
_GAIN = Field(
    "gain",
    Number(-100, 100, unit="dB"),
    None,
    "Gain, dB",
    "What it adds to the design's radio, in place of a range",
)
ANNUAL_COST = Field(
    "annual_cost", Number(), 0.0, "Annual cost", "What a new device costs each year: rent, backhaul, service"
)
_EXCLUDED = Field("excluded", Flag(), False, "Excluded", "Plans do not buy this model")


@dataclass(frozen=True)
class DeviceModel:
    name: str = field(metadata={"field": _NAME})
    price: float = field(metadata={"field": _PRICE})
    role: Literal["gateway", "repeater"] = declare(MODEL_ROLE)
    radius: float | None = declare(_RADIUS)
    gain: float | None = declare(_GAIN)
    capacity: float | None = declare(MODEL_CAPACITY)
    annual_cost: float = declare(ANNUAL_COST)
    excluded: bool = declare(_EXCLUDED)


PLAIN_GATEWAY = DeviceModel("gateway", 0)
"""The model of a sink that names none: it has the design's radio and costs its row's `sink_cost`."""

GENERIC_MODELS = (
    DeviceModel("Indoor gateway", 200),
    DeviceModel("Outdoor gateway", 1200, gain=9),
    DeviceModel("Repeater", 120, "repeater", gain=3),
)
"""Fictitious default models for a new catalogue, valid with any radio."""


def check_catalogue(models: Sequence[DeviceModel]) -> None:
    limits.check_count(len(models), limits.MAX_MODELS, "models")
    names = set()
    for model in models:
        if not model.name.strip():
            raise InputError("a model needs a name")
        if model.name.casefold() in names:
            raise InputError(f'the model name "{model.name}" is repeated')
        names.add(model.name.casefold())
        location = f'model "{model.name}"'
        if model.radius is not None and model.gain is not None:
            raise InputError("give either its radius or its gain, not both", location=location)
        for name, declaration in get_declared_fields(DeviceModel).items():
            try:
                declaration.validate(getattr(model, name))
            except ValueError as error:
                raise InputError(str(error), location=location) from None
