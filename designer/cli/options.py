"""The groups of options that commands share. A flag overrides what the file stores."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import click

from designer.api.design import Design, read_design
from designer.api.options import Objective
from designer.cli.command import OptionGroup, argument, option
from designer.cli.equipment_options import EquipmentOptions
from designer.cli.flags import Flags
from designer.cli.radio_options import RadioOptions
from designer.model.settings import MIN_DELIVERY, MIN_RSSI, RADIUS, REQUIREMENT_FIELDS
from solver.attributes import ALPHA


@dataclass(frozen=True)
class ReadingOptions(OptionGroup):
    """Import options, for what cannot be inferred from the file."""

    column: Annotated[
        list[str] | None,
        option("Say what a column holds, as in x=Easting or id=2.", metavar="ROLE=HEADER"),
    ] = None
    units: Annotated[
        str | None, option("Of positions: m, km, cm, mm, ft, in, yd, mi or degrees.", metavar="UNIT")
    ] = None
    crs: Annotated[str | None, option("The system of projected coordinates.", metavar="EPSG:CODE")] = None
    sheet: Annotated[
        str | None, option("The sheet or layer to read.", "--sheet", "--layer", metavar="NAME")
    ] = None
    links: Annotated[Path | None, option("A second table, of links.", metavar="FILE")] = None
    directed: Annotated[bool, option("The links of a table go one way.", "--directed")] = False
    encoding: Annotated[
        str | None, option("Of all text that is not UTF-8, such as cp1252.", metavar="NAME")
    ] = None
    delimiter: Annotated[str | None, option("The column separator of all text tables.", metavar="CHAR")] = (
        None
    )
    decimal: Annotated[Literal[".", ","] | None, option("The decimal mark.")] = None
    min_delivery: Annotated[
        str | None, option(f"{MIN_DELIVERY.help_text}, as 0.9 or 90%.", metavar=MIN_DELIVERY.symbol)
    ] = None
    min_rssi: Annotated[float | None, option(f"{MIN_RSSI.help_text}.", metavar=MIN_RSSI.symbol)] = None


class RequirementFlags(Flags, fields=[field for field in REQUIREMENT_FIELDS.values() if field is not ALPHA]):
    """What the attacker can do, and the deployment rules."""


@dataclass(frozen=True, kw_only=True)
class DesignOptions(OptionGroup):
    """The design that a command works on."""

    file: Annotated[Path, argument("A project, a plan or a layout.", "FILE")]
    radius: Annotated[str | None, option(f"{RADIUS.help_text}.", metavar=RADIUS.symbol)] = None
    alpha: Annotated[str | None, option(f"{ALPHA.help_text}.  [default: 1]", metavar=ALPHA.symbol)] = None
    sinks: Annotated[str | None, option("The ids of the sinks.", metavar="A,B")] = None
    accept_blur: Annotated[bool, option("Link by positions that are blurred.", "--accept-blur")] = False
    requirement: RequirementFlags
    radio: RadioOptions
    equipment: EquipmentOptions
    reading: ReadingOptions

    def load(self, for_margins: bool = False) -> Design:
        keywords = self.to_keywords()
        return read_design(keywords.pop("file"), for_margins=for_margins, **keywords)


def _validate_seconds(_context: click.Context, _parameter: click.Parameter, value: float) -> float:
    if not value >= 0:
        raise click.BadParameter("the time limit must be 0 or more seconds")
    return value


Maximize = Annotated[
    Objective,
    option("What a budget buys. For served, --alpha and the rules hold for those served."),
]
KeepSinks = Annotated[bool, option("Make the present sinks required.", "--keep-sinks")]
TimeLimit = Annotated[
    float,
    option("After this long, give the best answer so far.", metavar="SECONDS", callback=_validate_seconds),
]


@dataclass(frozen=True)
class SearchFlags(OptionGroup):
    """The limits and the seed of a search."""

    time_limit: TimeLimit = 30
    threads: Annotated[
        int | None, option("The cores to use, if not all.", metavar="N", type=click.IntRange(1))
    ] = None
    seed: Annotated[int, option("For the random choices.", metavar="K", type=click.IntRange(0))] = 0
