"""The options that give a design its sites, its catalogue and its phases."""

from dataclasses import dataclass
from typing import Annotated

from designer.cli.command import OptionGroup, option
from designer.model.settings import PHASES


@dataclass(frozen=True)
class EquipmentOptions(OptionGroup):
    sites: Annotated[
        list[str] | None,
        option(
            "Places for devices, such as roofs, in any layout format. "
            "auto proposes some, and none drops the stored ones. It can be repeated.",
            metavar="FILE",
        ),
    ] = None
    catalogue: Annotated[
        str | None, option("A table of the gateways and repeaters to buy from, or none.", metavar="FILE")
    ] = None
    exclude_model: Annotated[
        list[str] | None, option("Plan without this model, or none. It can be repeated.", metavar="NAME")
    ] = None
    phases: Annotated[str | None, option(f"{PHASES.help_text}, or none.", metavar=PHASES.symbol)] = None
