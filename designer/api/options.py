"""Parsing of the API's keywords, each of which is a flag's name and takes a Python value or the "
"flag's text."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, Literal, get_args
lazy import csv
lazy from difflib import get_close_matches

from designer.model import limits, parsing, quantities, settings
from designer.model.errors import InputError
from solver.fields import Choice, Field, Flag, Number, get_declared_fields
lazy from designer.model.design import Design
lazy from designer.radio.propagation.budget import get_preset

type Options = Mapping[str, Any]
"""Parsed values by keyword. None removes a stored value."""

Method = Literal["auto", "branch-and-bound", "milp", "greedy", "genetic"]
Objective = Literal["persistence", "served"]


def _get_fields_by_flag(record: type) -> dict[str, Field]:
    return {
        flag: get_declared_fields(record)[name] for flag, name in settings.get_flag_fields(record).items()
    }


LINK_BUDGET_FIELDS = _get_fields_by_flag(settings.LinkBudget) | {
    settings.SPREADING_FACTOR.name: settings.SPREADING_FACTOR
}
SETTING_FIELDS = _get_fields_by_flag(settings.Settings)
RADIO_KEYWORDS = ("radio", *LINK_BUDGET_FIELDS, *SETTING_FIELDS)
# These say how to read a file. The other keywords change the design.
READING_KEYWORDS = (
    "column",
    "units",
    "crs",
    "sheet",
    "links",
    "directed",
    "encoding",
    "delimiter",
    "decimal",
)
FILE_KEYWORDS = ("sites", "catalogue", "measured", "terrain", "walls")

_ARGUMENT_KINDS: dict[str, Number | Choice] = {
    "time_limit": Number(maximum=float("inf")),
    "threads": Number(1, is_integer=True),
    "jobs": Number(1, is_integer=True),
    "seed": Number(is_integer=True),
    "method": Choice({name: name for name in get_args(Method)}),
    "maximize": Choice({name: name for name in get_args(Objective)}),
    "sensors": Number(1, is_integer=True),
    "degree": replace(settings.RADIUS.range, unit=""),
    "fading": Number(maximum=100, unit="dB"),
    "trials": Number(1, 1_000_000, is_integer=True),
    "packets": Number(1, 10**10, is_integer=True),
    "cells": Number(2, 2_000, is_integer=True),
    "sea_level": Number(-449, 8_999, unit="m"),
    "terrain_units": Choice({"m": "Metres", "ft": "Feet"}),
}


def format_flag(keyword: str) -> str:
    return f"--{keyword.replace('_', '-')}"


def parse_field(field: Field, value: object, keyword: str | None = None) -> Any:
    """Return `value` as the type of `field`. Errors name the flag of `keyword`, by default the field's."""
    flag = format_flag(keyword or field.name)
    if not isinstance(field.kind, Flag):
        return parsing.parse_value(field, str(value), location=flag)
    try:
        return field.validate(value)
    except ValueError as error:
        raise InputError(str(error), location=flag) from None


def parse_argument(keyword: str, value: object) -> Any:
    """Validate an argument that is not stored in a design, such as `time_limit`. None stays None."""
    return None if value is None else parse_field(Field(keyword, _ARGUMENT_KINDS[keyword], 0, "", ""), value)


def parse_amount(keyword: str, value: object) -> Fraction:
    """Parse a number of 0 or more exactly, from a decimal or a fraction."""
    try:
        return quantities.parse_alpha(str(value))
    except InputError:
        cause = f'"{value}" is not a number of 0 or more, such as 0.25 or 1/3'
        raise InputError(cause, location=format_flag(keyword)) from None


def parse_ids(value: str | Iterable[object], design: Design) -> list[str]:
    """Return the ids of an iterable, or of comma-separated text, in which double quotes protect a comma."""
    if not isinstance(value, str):
        return [str(item) for item in to_list(value)]
    row_by_id = design.sensors.row_by_id
    if value in row_by_id:
        return [value]
    names = next(csv.reader([" ".join(value.splitlines())], skipinitialspace=True), [])
    return [name if name in row_by_id else name.strip() for name in names if name.strip()]


def split_values(value: object) -> list[Any]:
    """Return the items of an iterable or of comma-separated text, or a single value as a list."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return to_list(value)


def to_list(value: object) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _parse_preset(name: object) -> str:
    try:
        get_preset(str(name))
    except InputError as error:
        raise InputError(error.cause, location="--radio") from None
    return str(name).strip().lower()


def _parse_floor_losses(value: object) -> dict[str, float]:
    losses = [parse_field(settings.FLOOR_LOSS, item) for item in split_values(value)]
    if len(losses) not in (1, 2):
        raise InputError("give one loss or two, such as 15,4", location="--floor-loss")
    return {"floor_loss": losses[0], "further_floor_loss": losses[-1]}


def _parse_min_delivery(value: object) -> Any:
    if _is_none(value):
        return None
    text = str(value)
    share = parse_amount("min_delivery", text.removesuffix("%"))
    return parse_field(settings.MIN_DELIVERY, float(share / 100 if share > 1 or "%" in text else share))


def _parse_columns(value: Any) -> dict[str, str]:
    if isinstance(value, Mapping):
        value = [f"{role}={header}" for role, header in value.items()]
    columns = {}
    for setting in to_list(value):
        role, equals, header = str(setting).partition("=")
        if not equals:
            raise InputError(f'write "{setting}" as ROLE=HEADER, such as x=Easting', location="--column")
        columns[role.strip().lower()] = header.strip()
    return columns


def _is_none(value: object) -> bool:
    return value is None or (isinstance(value, str) and value == "none")


def _parse_file(value: object) -> Any:
    return None if _is_none(value) else value


def _parse_sites(value: object) -> list[Any]:
    return [_parse_file(item) for item in (value if isinstance(value, list | tuple) else [value])]


_WALL_FLOOR = Field(
    "wall_floor", Number(-limits.MAX_FLOOR, limits.MAX_FLOOR, is_integer=True), 0, "Floor", ""
)
_FIELDS = (
    settings.REQUIREMENT_FIELDS
    | LINK_BUDGET_FIELDS
    | SETTING_FIELDS
    | {"radius": replace(settings.RADIUS, default=1), "min_rssi": settings.MIN_RSSI}
)
_PARSERS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(READING_KEYWORDS, str),
    **{keyword: partial(parse_field, field, keyword=keyword) for keyword, field in _FIELDS.items()},
    **{keyword: partial(parse_argument, keyword) for keyword in ("sea_level", "terrain_units")},
    **dict.fromkeys(("catalogue", "measured", "terrain", "links", "walls"), _parse_file),
    "wall_layer": lambda layers: [str(layer) for layer in to_list(layers)],
    "wall_floor": lambda floors: [
        int(parse_field(_WALL_FLOOR, floor, "wall_floor")) for floor in to_list(floors)
    ],
    "wall_units": str,
    "exclude_model": lambda names: [str(name) for name in to_list(names) if not _is_none(name)],
    "phases": lambda budgets: parse_field(settings.PHASES, ",".join(map(str, to_list(budgets)))),
    "for_margins": bool,
    "accept_blur": bool,
    "sites": _parse_sites,
    "alpha": partial(parse_amount, "alpha"),
    "radio": _parse_preset,
    "floor_loss": _parse_floor_losses,
    "min_delivery": _parse_min_delivery,
    "column": _parse_columns,
    "directed": bool,
    "sinks": lambda ids: ids,  # Parsed later, since an id may contain a comma.
}
# For these None means the flag's "none". For the others it means that the keyword was not given.
_REMOVABLE = {
    *FILE_KEYWORDS,
    "min_delivery",
    "exclude_model",
    "phases",
    *(name for name, field in _FIELDS.items() if field.is_optional),
}


def parse_options(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Validate and convert the keywords of `read_design`."""
    options = {}
    for name, value in keywords.items():
        keyword = "sheet" if name == "layer" else name
        if keyword not in _PARSERS:
            hint = "".join(f'. Did you mean "{match}"?' for match in get_close_matches(keyword, _PARSERS, 1))
            raise InputError(f'unknown keyword "{keyword}"{hint}')
        if value is not None or keyword in _REMOVABLE:
            options[keyword] = _PARSERS[keyword](value)
    if "radius" in options and (conflicts := options.keys() & {"radio", *LINK_BUDGET_FIELDS}):
        raise InputError(f"give either this or {format_flag(min(conflicts))}, not both", location="--radius")
    if options.get("column") and options.get("sites"):
        options["matched_roles"] = set()  # The layout and the sites share the column choices.
    return options


def filter_options(options: Options, keywords: Iterable[str]) -> dict[str, Any]:
    return {keyword: options[keyword] for keyword in keywords if keyword in options}


def parse_budget(budget: object, maximize: str, has_alpha: bool) -> Fraction | None:
    """Parse `budget`, and check that it agrees with `maximize` and with an explicit α."""
    if parse_argument("maximize", maximize) == "served":
        if budget is None:
            raise InputError("give the --budget within which to serve the most", location="--maximize")
    elif budget is not None and has_alpha:
        raise InputError("give either this or --alpha, not both", location="--budget")
    return None if budget is None else parse_amount("budget", budget)
