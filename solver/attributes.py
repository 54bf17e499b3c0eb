"""The sensor, link and model attributes that the solver reads, and the attack settings."""

import math
from fractions import Fraction
from typing import Literal, get_args

from solver.fields import Choice, Field, Flag, Number, Ratio

IMPORTANCE = Field("importance", Number(), 1, "Importance", "The loss when it is cut off; 0 is a pure relay")
SINK_COST = Field("sink_cost", Number(), 1, "Sink cost", "The price of a sink here")
ATTACK_COST = Field(
    "attack_cost",
    Number(maximum=math.inf, is_positive=True),
    1,
    "Attack effort",
    "The effort that an attack on it takes; inf rules one out",
)
HARDEN_COST = Field(
    "harden_cost",
    Number(maximum=math.inf),
    1,
    "Harden cost",
    "The price of one more unit of attack effort; inf forbids it",
)
SINK_RULE = Field(
    "sink_rule",
    Choice({rule: rule for rule in ("allowed", "required", "forbidden")}),
    "allowed",
    "Sink rule",
    "Whether Select sinks may, must or must not choose it",
)
SINK_CAPACITY = Field(
    "sink_capacity",
    Number(maximum=math.inf, is_integer=True),
    None,
    "Sink capacity",
    "The most sensors that it can serve as a sink; leave it empty for the shared capacity",
    placeholder="shared",
)
FORWARDS = Field(
    "forwards", Flag(), True, "Forwards", "Whether it passes on others' data; an end device does not"
)
ENABLED = Field("enabled", Flag(), True, "Enabled", "A disabled sensor is left out of every computation")

SITE_COST = Field(
    "site_cost", Ratio(), 0, "Site cost", "What is paid if a new device goes there: rent, power, backhaul"
)

MODEL_PRICE = Field("price", Ratio(), 0, "Price", "What one device of this model costs")
MODEL_ROLE = Field(
    "role",
    Choice({"gateway": "Gateway", "repeater": "Repeater"}),
    "gateway",
    "Role",
    "A gateway is a sink, and a repeater forwards",
)
MODEL_RADIUS = Field("radius", Number(is_positive=True, unit="m"), None, "Radius", "Its range in metres")
MODEL_CAPACITY = Field("capacity", SINK_CAPACITY.kind, None, "Capacity", "The most sensors that it serves")

Attack = Literal["links", "nodes", "both"]
ATTACKS = dict(zip(get_args(Attack), ("Links", "Sensors", "Links and sensors"), strict=True))

ALPHA = Field(
    "alpha",
    Ratio(),
    Fraction(1),
    "Required persistence",
    "The least effort that an attack must take for each sensor cut off, such as 0.25 or 1/3",
    symbol="A",
)
ATTACK = Field(
    "attack",
    Choice(ATTACKS),
    "links",
    "Attacks on",
    "What can be attacked: links are jammed, sensors destroyed",
)
PROTECT_SINKS = Field("protect_sinks", Flag(), False, "Sinks cannot be attacked", "Sinks cannot be attacked")
