"""The options that choose the radio, the terrain and the measurements."""

from dataclasses import dataclass
from typing import Annotated, Literal

import click

from designer.api.options import LINK_BUDGET_FIELDS, SETTING_FIELDS
from designer.cli.command import OptionGroup, option
from designer.cli.flags import Flags


class LinkBudgetFlags(Flags, fields=LINK_BUDGET_FIELDS.values()):
    """The parameters of a link budget."""


class SettingFlags(Flags, fields=SETTING_FIELDS.values()):
    """The design's scalar settings."""


@dataclass(frozen=True, kw_only=True)
class RadioOptions(OptionGroup):
    """In a sweep, the preset and each number may be a list."""

    radio: Annotated[
        str | None,
        option("Link by a link budget: 802.15.4, ble, wifi, lora or meshtastic.", metavar="PRESET"),
    ] = None
    link_budget: LinkBudgetFlags
    terrain: Annotated[
        str | None,
        option("A GeoTIFF, .hgt or .asc elevation model, a directory of them, or none.", metavar="FILE"),
    ] = None
    terrain_units: Annotated[Literal["m", "ft"] | None, option("The unit of the terrain's heights.")] = None
    sea_level: Annotated[
        float | None,
        option(
            "Ground below this height counts as water at this height.",
            metavar="METRES",
            type=click.FloatRange(-449, 8_999),
        ),
    ] = None
    settings: SettingFlags
    floor_loss: Annotated[
        str | None,
        option(
            "The loss in the first slab that a link crosses, and in each further one.  [default: 15,4]",
            metavar="DB[,DB]",
        ),
    ] = None
    walls: Annotated[str | None, option("A DXF drawing of the walls, or none.", metavar="FILE")] = None
    wall_layer: Annotated[
        list[str] | None,
        option(
            "A layer of walls, with its material or its dB. It can be repeated.", metavar="LAYER=MATERIAL"
        ),
    ] = None
    wall_floor: Annotated[
        list[str] | None, option("A floor that has these walls. It can be repeated.", metavar="N")
    ] = None
    wall_units: Annotated[
        str | None, option("The drawing's unit, if not the stated one.", metavar="UNIT")
    ] = None
    measured: Annotated[
        str | None,
        option("Measured links, which override the model, a drive test, or none.", metavar="TABLE"),
    ] = None
