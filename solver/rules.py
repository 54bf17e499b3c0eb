"""The deployment rules: the limits of a radio stack, in addition to the required persistence."""

import math
from dataclasses import dataclass
from fractions import Fraction

from solver.fields import AmountOrShare, Field, Flag, Number, Share, declare, get_declared_fields

MAX_HOPS = Field(
    "max_hops",
    Number(minimum=1, maximum=math.inf, is_integer=True),
    None,
    "Most hops to a sink",
    "The longest route that a sensor may have to its sink",
    symbol="H",
    placeholder="no limit",
)
CAPACITY = Field(
    "capacity",
    Number(maximum=math.inf, is_integer=True),
    None,
    "Most sensors on a sink",
    "The most sensors on one sink, unless it has a capacity of its own",
    symbol="C",
    placeholder="no limit",
)
REDUNDANCY = Field(
    "redundancy",
    Number(minimum=1, is_integer=True),
    1,
    "Sinks for each sensor",
    "So many different sinks serve every sensor",
    symbol="K",
)
SURVIVE_FAILURE = Field(
    "survive_failure",
    Flag(),
    False,
    "Survive any one failure",
    "After the loss of any one sensor or sink, the others still reach a sink",
)
SERVE = Field(
    "serve",
    Share(is_positive=True),
    Fraction(1),
    "Share to serve",
    "The plan may leave sensors out, if the others hold this share of the importance",
    symbol="SHARE",
)
SERVE_REDUNDANT = Field(
    "serve_redundant",
    Share(is_positive=True),
    None,
    "Share with redundancy",
    "Only this share of the importance needs the redundancy. The other served sensors need one sink",
    symbol="SHARE",
    placeholder="all that are served",
)
MIN_SEPARATION = Field(
    "min_separation",
    Number(unit="m"),
    0.0,
    "Distance between gateways",
    "No new gateway stands closer than this to another gateway",
    symbol="METRES",
)
JAMMER = Field(
    "jammer",
    Number(is_positive=True, unit="m"),
    None,
    "Jammer's radius",
    "Every sensor reaches a sink, and no jammer that silences a disc of this radius causes too great a loss",
    symbol="METRES",
    placeholder="no jammer",
)
MAX_LOSS = Field(
    "max_loss",
    AmountOrShare(),
    None,
    "Most loss to a jammer",
    "An importance, or a share such as 5%. By default, the loss that remains with every allowed site in use",
    symbol="L",
    placeholder="the least possible",
)
DELIVERY_RATIO = Field(
    "delivery_ratio",
    Share(is_positive=True),
    None,
    "Packets to deliver",
    "In a LoRaWAN star, some gateway decodes this share of the uplinks",
    symbol="SHARE",
    placeholder="any share",
)
BATTERY_LIFE = Field(
    "battery_life",
    Number(is_positive=True, unit="years"),
    None,
    "Least battery life",
    "Every sensor's battery lasts this many years",
    symbol="YEARS",
    placeholder="any",
)
MAX_RELAY_LOAD = Field(
    "max_relay_load",
    Number(maximum=math.inf, is_integer=True),
    None,
    "Most relay load",
    "In a mesh, no sensor forwards for more than this many others",
    symbol="N",
    placeholder="no limit",
)
TRAFFIC_RULES = (DELIVERY_RATIO, BATTERY_LIFE, MAX_RELAY_LOAD)


@dataclass(frozen=True)
class Rules:
    """The deployment rules. They protect each sensor that has importance and is no sink.

    `redundancy` different sinks serve it, each within `max_hops` links. A sink serves at most `capacity`
    sensors besides itself, unless it has a `sink_capacity` of its own. With `survive_failure`, it still
    reaches some sink after the loss of any one other sensor. None is no limit, and so is infinity.

    A selection may leave sensors out, as long as the others hold the share `serve` of the importance. With
    `serve_redundant`, only served sensors that hold this share need the `redundancy`, and the others one
    sink. No new sink is closer than `min_separation` metres to another sink.

    With a `jammer`, which is a radius in metres, each protected sensor reaches a sink, and no jammer's loss
    is above `max_loss`. That is an importance, or a share such as "5%". By default it is the least possible.

    Some split of the traffic over routes keeps `max_relay_load` and `battery_life`. The latter needs the
    network's `load`, and `delivery_ratio` the equipment's `star`.
    """

    max_hops: int | None = declare(MAX_HOPS)
    capacity: int | None = declare(CAPACITY)
    redundancy: int = declare(REDUNDANCY)
    survive_failure: bool = declare(SURVIVE_FAILURE)
    serve: Fraction = declare(SERVE)
    jammer: float | None = declare(JAMMER)
    max_loss: Fraction | str | None = declare(MAX_LOSS)
    delivery_ratio: Fraction | None = declare(DELIVERY_RATIO)
    battery_life: float | None = declare(BATTERY_LIFE)
    max_relay_load: int | None = declare(MAX_RELAY_LOAD)
    serve_redundant: Fraction | None = declare(SERVE_REDUNDANT)
    min_separation: float = declare(MIN_SEPARATION)

    def __post_init__(self) -> None:
        for name, rule in get_declared_fields(Rules).items():
            value = rule.validate(getattr(self, name))
            object.__setattr__(self, name, None if value == math.inf else value)
        if self.jammer is None and self.max_loss is not None:
            raise ValueError("max_loss is a limit on the loss to a jammer, so it needs a jammer's radius")
        if (redundant := self.serve_redundant or 0) > self.serve:
            raise ValueError(
                f"serve_redundant is {float(redundant):g}, which is above serve, {float(self.serve):g}"
            )

    @property
    def has_two_shares(self) -> bool:
        return self.redundancy > 1 and (self.serve_redundant or self.serve) < self.serve

    @property
    def min_redundancy(self) -> int:
        """The number of sinks that every served sensor needs."""
        return 1 if self.has_two_shares else self.redundancy

    @property
    def is_monotone(self) -> bool:
        """Whether the rules only ask for enough sinks, with no share and no separation."""
        return self.serve == 1 and not self.has_two_shares and not self.min_separation


def as_rules(rules: Rules | None) -> Rules:
    if not isinstance(rules, Rules | None):
        raise ValueError(f"rules must be a solver.Rules, not {type(rules).__name__}")
    return rules or Rules()
