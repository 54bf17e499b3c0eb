"""A design's settings and its requirement, each declared once.

This module does not load NumPy, so that the commands can make their flags from it at once.
"""

import math
from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from fractions import Fraction
from functools import cache
from typing import Any, Self

from designer.model import limits
from designer.model.errors import InputError
from designer.model.quantities import format_alpha, parse_alpha
from solver.attributes import ALPHA, ATTACK, PROTECT_SINKS, Attack
from solver.fields import FLOAT_MAX, Choice, Field, Flag, Number, Text, declare, get_declared_fields
from solver.rules import Rules


class Affects(IntEnum):
    """What must be recomputed when a value changes. Each level includes the lower ones.

    A value that changes links only through `Roles` need not declare that, since roles are compared too.
    """

    NOTHING = 0
    RESULT = 1
    LINKS_BY_POSITION = 2
    ALL_LINKS = 3


def declare_setting(declaration: Field, affects: Affects, *, flag: str = "", exported: bool = True) -> Any:
    """Declare a scalar setting of a design.

    An `exported` setting is written by every format that stores settings. One with a `flag` is an option of
    every command and a sweep column.
    """
    return declare(declaration, affects=affects, flag=flag, exported=exported)


def declare_member(affects: Affects, *, exported: bool, **default: Any) -> Any:
    """Declare a member of a design that is not a scalar setting, such as its walls."""
    return field(**default, metadata={"affects": affects, "exported": exported})


@cache
def list_affecting_fields(record: type, min_level: Affects) -> tuple[str, ...]:
    """Return the fields of the dataclass `record` whose `affects` level, which each must declare, is at least
    `min_level`.
    """
    return tuple(member.name for member in fields(record) if member.metadata["affects"] >= min_level)


def to_float_field(declaration: Field) -> Field:
    """Return `declaration` as a float field of the same range.

    The solver declares prices as exact fractions.
    """
    return replace(declaration, kind=Number(**vars(declaration.range)))


def get_flag_fields(record: type) -> dict[str, str]:
    """Return the field names of the dataclass `record` by flag name."""
    return {member.metadata["flag"]: member.name for member in fields(record) if member.metadata.get("flag")}


@dataclass(frozen=True)
class Requirement:
    """What a plan must meet: a persistence, which may be 0, and the deployment rules.

    Files, flags and JSON show it flat, with each rule beside α.
    """

    alpha: Fraction = declare(ALPHA)
    attack: Attack = declare(ATTACK)
    protect_sinks: bool = declare(PROTECT_SINKS)
    rules: Rules = field(default_factory=Rules)

    def to_flat_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in get_declared_fields(Requirement)} | vars(self.rules)

    def with_values(self, **values: Any) -> Self:
        """Return a copy with `values`, keyed as in `to_flat_dict`."""
        rules = {name: values.pop(name) for name in get_declared_fields(Rules) if name in values}
        if "jammer" in rules and rules["jammer"] is None:
            rules.setdefault("max_loss", None)  # `max_loss` requires a jammer.
        try:
            return replace(self, rules=replace(self.rules, **rules), **values)
        except ValueError as error:
            raise InputError(str(error)) from None


REQUIREMENT_FIELDS = {**get_declared_fields(Requirement), **get_declared_fields(Rules)}

_FINITE, _POSITIVE = Number(minimum=-FLOAT_MAX), Number(is_positive=True)
_LENGTH = Number(maximum=limits.MAX_COORDINATE, unit="m")


def _declare_radio_parameter(
    name: str, kind: Number, title: str, meaning: str, symbol: str
) -> dict[str, Any]:
    """Return the metadata of a required radio parameter. Files allow a wider range, for calibrated values."""
    in_files = _POSITIVE if kind.minimum > 0 else _FINITE
    return {"field": Field(name, kind, 0.0, title, meaning, symbol, file_range=in_files), "flag": name}


@dataclass(frozen=True)
class LinkBudget:
    """A radio and its path loss model: log-distance, or extended Hata if `environment` is set.

    Calibration sets `offset_db`, `fading_db` and `longest_link`, the longest measured distance in metres.
    """

    transmit_dbm: float = field(
        metadata=_declare_radio_parameter(
            "power",
            Number(-100, 100, unit="dBm"),
            "Transmit power",
            "Transmit power, with the gain of both antennas",
            "DBM",
        )
    )
    sensitivity_dbm: float = field(
        metadata=_declare_radio_parameter(
            "sensitivity",
            Number(-200, 0, unit="dBm"),
            "Sensitivity",
            "The weakest signal that the receiver decodes",
            "DBM",
        )
    )
    frequency_mhz: float = field(
        metadata=_declare_radio_parameter(
            "frequency", Number(1, 1e6, unit="MHz"), "Frequency", "The middle of the band", "MHZ"
        )
    )
    path_loss_exponent: float = field(
        metadata=_declare_radio_parameter(
            "exponent",
            Number(0.1, 10),
            "Path-loss exponent",
            "The path-loss exponent: 2 in free space, and 3 or more among obstacles",
            "N",
        )
    )
    fade_margin_db: float = field(
        metadata=_declare_radio_parameter(
            "fade_margin", Number(0, 200, unit="dB"), "Fade margin", "Kept in reserve against fading", "DB"
        )
    )
    cost_from_margin: bool = declare(
        Field(
            "cost_from_margin",
            Flag(),
            False,
            "A strong link is harder to jam",
            "A link's attack effort grows by 1 for each 10 dB of margin",
        )
    )
    offset_db: float = declare(
        Field(
            "offset",
            Number(-200, 200, unit="dB"),
            0.0,
            "Offset",
            "What a calibration adds to every signal",
            file_range=_FINITE,
        )
    )
    longest_link: float | None = declare(
        Field(
            "longest_link",
            _LENGTH,
            None,
            "Longest link",
            "A calibration sets this to the longest link that was measured",
            placeholder="No limit",
        )
    )
    environment: str | None = declare(
        Field(
            "environment",
            Choice({"urban": "Town", "suburban": "Suburbs", "open": "Open country"}),
            None,
            "Environment",
            "Take the loss from the extended Hata model and the antennas' heights, in place of the exponent",
            placeholder="None: use the exponent",
        ),
        flag="environment",
    )
    fading_db: float | None = declare(
        Field(
            "fading",
            Number(maximum=100, unit="dB"),
            None,
            "Fading",
            "The standard deviation of a link's loss around the model",
            "DB",
            file_range=Number(),
        )
    )


SPREADING_FACTOR = Field(
    "spreading_factor",
    Number(7, 12, is_integer=True),
    7,
    "Spreading factor",
    "Set the sensitivity to that of LoRa at this spreading factor, from 7 to 12",
    "SF",
)


RADIUS = Field(
    "radius",
    replace(_LENGTH, is_positive=True),
    None,
    "Radius",
    "Link the sensors that are within this many metres",
    symbol="METRES",
    file_range=_LENGTH,
)
ANTENNA_HEIGHT = Field(
    "antenna_height",
    Number(maximum=100_000, unit="m", noun="height"),
    2.0,
    "Antenna height",
    "Above the ground, for the sensors that have no height of their own",
    symbol="METRES",
)
SIGNAL = Number(-200, 30, unit="dBm", noun="signal strength")
DELIVERY = Number(maximum=1, noun="share")
MIN_RSSI = Field("min_rssi", SIGNAL, None, "Least signal", "Leave out links measured weaker", "DBM", "Any")
MIN_DELIVERY = Field(
    "min_delivery", DELIVERY, None, "Least delivery", "Leave out links measured to deliver less", "P", "25%"
)
DEFAULT_MIN_DELIVERY = 0.25
"""RPL stops using a link at an ETX of 4 (MAX_LINK_METRIC of RFC 6719)."""
TWO_WAY_ONLY = Field(
    "two_way_only",
    Flag(),
    False,
    "Keep only two-way links",
    "Sensors with unequal radii can hear each other one way only",
)
MAX_ROUTERS = Field(
    "max_routers",
    Number(minimum=1, is_integer=True),
    None,
    "Most routers",
    "Report a plan whose routes need more sinks and forwarders than this in one connected network",
    symbol="N",
    placeholder="no limit",
)
STAR = Field(
    "star",
    Flag(),
    False,
    "Star: sensors forward nothing",
    "Sensors forward nothing, and are linked only to gateways and repeaters",
)
MOUNT = Field(
    "mount",
    Choice({"sites": "Sites", "sensors": "Sensors", "both": "Sites and sensors"}),
    None,
    "Devices go on",
    "Where new devices may go: by default on the sites if there are any, else on the sensors",
    placeholder="Sites, if any",
)
YEARS = Field(
    "years",
    Number(maximum=1000, unit="years"),
    0.0,
    "Years of annual costs",
    "Choose plans by their purchase cost plus this many years of annual costs",
    symbol="N",
)


class _BudgetList(Text):
    """Positive amounts, stored as comma-separated text."""

    description = "a list of budgets above 0 without thousands separators, such as 8000, 5000"

    def convert(self, value: object) -> str:
        budgets = [parse_alpha(part) for part in super().convert(value).split(",")]
        if not all(budgets):
            raise ValueError
        return ", ".join(map(format_alpha, budgets))


PHASES = Field(
    "phases",
    _BudgetList(),
    None,
    "Budgets of the phases",
    "Split the purchases into phases with these budgets, and a last phase for the rest",
    symbol="B1,B2",
    placeholder="one phase",
)

FLOOR_HEIGHT = Field(
    "floor_height",
    Number(is_positive=True, maximum=1000, unit="m", noun="height"),
    3.0,
    "Floor height",
    "From one floor to the next. It gives the height of whatever has no z",
    symbol="METRES",
)
_SLAB_LOSS = Number(maximum=math.inf, unit="dB", noun="loss")
# The defaults are those of ITU-R P.1238 for offices.
FLOOR_LOSS = Field("floor_loss", _SLAB_LOSS, 15.0, "First slab", "The dB lost in the first slab of a link")
FURTHER_FLOOR_LOSS = Field(
    "further_floor_loss", _SLAB_LOSS, 4.0, "Each further slab", "The dB lost in each slab after the first"
)

REPORT_INTERVAL = Field(
    "report_interval",
    Number(is_positive=True, maximum=1e9, unit="s"),
    None,
    "Report interval",
    "The mean seconds between a sensor's uplinks",
    "SECONDS",
    "no traffic",
)
PAYLOAD = Field(
    "payload",
    Number(maximum=10_000, is_integer=True, unit="bytes"),
    12,
    "Payload",
    "The application's bytes in a packet",
    "BYTES",
)
BATTERY = Field(
    "battery", Number(maximum=1e9, unit="mAh"), 0.0, "Battery", "A battery's mAh; 0 is mains power", "MAH"
)
REGION = Field(
    "region",
    Choice({name: name for name in ("EU868", "US915", "AU915", "AS923", "IN865")}),
    None,
    "Region",
    "Sets the frequency, and limits the spreading factor, payload, dwell time and duty cycle",
    placeholder="No limits",
)
CHANNELS = Field("channels", Number(1, 255, is_integer=True), 8, "Channels", "The uplink channels", "N")
PACKET_FADING = Field(
    "packet_fading", Flag(), True, "Packets fade", "Draw Rayleigh fading for each packet at each gateway"
)
TRANSMIT_CURRENT, RECEIVE_CURRENT, SLEEP_CURRENT = (
    Field(
        f"{state}_current",
        Number(maximum=1e6, is_positive=state == "transmit", unit="mA"),
        None,
        f"{state.title()} current",
        f"The mA {meaning}",
        "MA",
        "the radio's",
    )
    for state, meaning in (
        ("transmit", "while transmitting"),
        ("receive", "while receiving"),
        ("sleep", "that always flow, with self-discharge"),
    )
)
TRAFFIC_SETTINGS = (
    REPORT_INTERVAL,
    PAYLOAD,
    BATTERY,
    REGION,
    CHANNELS,
    PACKET_FADING,
    TRANSMIT_CURRENT,
    RECEIVE_CURRENT,
    SLEEP_CURRENT,
)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The scalar settings of a `Design`."""

    # The radius has a flag of its own, since it also replaces a file's links. Exports list it apart.
    radius: float | None = declare_setting(RADIUS, Affects.LINKS_BY_POSITION, exported=False)
    antenna_height: float = declare_setting(ANTENNA_HEIGHT, Affects.LINKS_BY_POSITION, flag="antenna_height")
    two_way_only: bool = declare_setting(TWO_WAY_ONLY, Affects.ALL_LINKS, flag="two_way_only")
    min_rssi: float | None = declare_setting(MIN_RSSI, Affects.ALL_LINKS)
    min_delivery: float | None = declare_setting(MIN_DELIVERY, Affects.ALL_LINKS)
    star: bool = declare_setting(STAR, Affects.ALL_LINKS, flag="star")
    max_routers: int | None = declare_setting(MAX_ROUTERS, Affects.RESULT, flag="max_routers")
    mount: str | None = declare_setting(MOUNT, Affects.RESULT, flag="mount")
    years: float = declare_setting(YEARS, Affects.RESULT, flag="years")
    # A sweep would split a flagged setting at its commas, so `--phases` is among the equipment options.
    phases: str | None = declare_setting(PHASES, Affects.RESULT)
    floor_height: float = declare_setting(FLOOR_HEIGHT, Affects.LINKS_BY_POSITION, flag="floor_height")
    # The two losses share a flag.
    floor_loss: float = declare_setting(FLOOR_LOSS, Affects.LINKS_BY_POSITION)
    further_floor_loss: float = declare_setting(FURTHER_FLOOR_LOSS, Affects.LINKS_BY_POSITION)
    report_interval: float | None = declare_setting(REPORT_INTERVAL, Affects.RESULT, flag="report_interval")
    payload: int = declare_setting(PAYLOAD, Affects.RESULT, flag="payload")
    battery: float = declare_setting(BATTERY, Affects.RESULT, flag="battery")
    region: str | None = declare_setting(REGION, Affects.RESULT, flag="region")
    channels: int = declare_setting(CHANNELS, Affects.RESULT, flag="channels")
    packet_fading: bool = declare_setting(PACKET_FADING, Affects.RESULT, flag="packet_fading")
    transmit_current: float | None = declare_setting(
        TRANSMIT_CURRENT, Affects.RESULT, flag="transmit_current"
    )
    receive_current: float | None = declare_setting(RECEIVE_CURRENT, Affects.RESULT, flag="receive_current")
    sleep_current: float | None = declare_setting(SLEEP_CURRENT, Affects.RESULT, flag="sleep_current")
