"""The public type of a design, and the functions that create one."""

import os
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from designer.api import loading
from designer.api.options import (
    FILE_KEYWORDS,
    READING_KEYWORDS,
    filter_options,
    parse_argument,
    parse_options,
)
from designer.api.output import PICTURE_FORMATS, parse_base_map, render_html, write_design
from designer.model.errors import InputError
from designer.model.quantities import format_count
from designer.model.settings import REQUIREMENT_FIELDS
lazy import solver
lazy from designer import radio
lazy from designer.api.tables import to_number
lazy from designer.model.generate import generate_random_design
lazy from designer.planning.networks import build_network
lazy from designer.planning.result import PlanResult
lazy from designer.planning.selection import evaluate_design

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

    import designer.io
    import designer.model.design

type FilePath = str | os.PathLike[str]
type Layout = FilePath | pd.DataFrame | nx.Graph[Any]


class Design:
    """An immutable design: sensors, sites, radio, catalogue and requirement. `read_design` returns one."""

    def __init__(
        self, model: designer.model.design.Design, imported: designer.io.ImportResult | None = None
    ) -> None:
        self.model, self.imported = model, imported

    @classmethod
    def from_result(cls, model: designer.model.design.Design, result: PlanResult) -> Design:
        """Wrap `model`, which differs from the design of `result` at most in its requirement."""
        design = cls(model)
        # With `keep_sinks`, the result's network has temporary sink rules.
        if result.weakest is not None and not result.keeps_sinks:
            design.link_set, design.network = result.link_set, result.network
        return design

    @cached_property
    def link_set(self) -> radio.LinkSet:
        return radio.compute_links(self.model)

    @cached_property
    def network(self) -> solver.Network:
        return build_network(self.model, self.link_set)

    @property
    def sinks(self) -> list[str]:
        """The ids of the current sinks."""
        return self.model.sinks

    @property
    def summary(self) -> str:
        """The numbers of sensors, sites and sinks."""
        counts = {"sensor": self.model.sensor_count, "site": self.model.site_count, "sink": len(self.sinks)}
        text = ", ".join(
            format_count(count, noun) for noun, count in counts.items() if count or noun != "site"
        )
        return f"{self.model.name}: {text}." if self.model.name else f"{text}."

    def replace(self, **options: Any) -> Design:
        """Return a copy with `options` applied. They are the keywords of `read_design`."""
        parsed = parse_options(options)
        # The reading keywords can apply only to a further file.
        has_file = any(parsed.get(keyword) is not None for keyword in FILE_KEYWORDS)
        if unusable := [
            name for name in (("sheet", "links") if has_file else READING_KEYWORDS) if name in parsed
        ]:
            raise InputError(f'"{unusable[0]}" applies to reading a layout: pass it to read_design')
        if not parsed:
            return self
        changed = Design(loading.apply_options(self.model, parsed, replace_sites=True))
        if parsed.keys() <= REQUIREMENT_FIELDS.keys():
            # The requirement does not affect these cached properties.
            vars(changed).update(filter_options(vars(self), ("link_set", "network")))
        return changed

    def save(self, path: FilePath, *, base_map: str | None = None, attribution: str = "") -> None:
        """Write the design in the format of the extension, as `sinkplan convert` does.

        Only a `.sinkplan` project stores everything.
        """
        path = Path(path)
        background = parse_base_map(base_map, attribution, path, self.model)
        shows_result = self.sinks and path.suffix.lower() in PICTURE_FORMATS
        result = evaluate_design(self.model, link_set=self.link_set) if shows_result else None
        write_design(path, self.model, result, background)

    def to_networkx(self) -> nx.Graph[str]:
        """Return the enabled sensors, the devices and their links, with the attributes that "
        "`solver` reads."""
        graph: nx.Graph[str] = self.network.to_networkx()
        for attributes in (*graph.nodes.values(), *graph.edges.values()):
            attributes |= {
                key: to_number(value) for key, value in attributes.items() if type(value) is Fraction
            }
        sinks = set(self.sinks)
        for node, attributes in graph.nodes(data=True):
            attributes["sink"] = node in sinks
        return graph

    def __eq__(self, other: object) -> bool:
        return self.model == other.model if isinstance(other, Design) else NotImplemented

    def __repr__(self) -> str:
        return f"<Design {self.summary}>"

    def _repr_html_(self) -> str:
        return render_html(self.summary, self.model)


def read_design(layout: Layout, **options: Any) -> Design:
    """Read a project, a plan or a layout, and apply `options` to it.

    `layout` is a path, a DataFrame, a GeoDataFrame or a networkx graph. `sites`, `catalogue`, `measured` and
    `links` take the same. Each keyword is a flag's name with underscores, such as `radius=80`, `radio="lora"`
    or `serve="99%"`. None stands for a flag's `none`, which removes a stored value. A radio
    keyword that changes no link is refused, unless the design is read `for_margins`, as for reliability.

    Raises `InputError` for invalid input, and issues an `InputWarning` for each assumption.
    """
    parsed = parse_options(options)
    imported = loading.read_layout(layout, parsed)
    return Design(
        loading.apply_options(imported.design, parsed, replace_sites=imported.table is None), imported
    )


def generate_design(
    sensors: int = 100, *, degree: float | str = 4, seed: int = 0, unit_weights: bool = False
) -> Design:
    """Generate a random layout with a mean of `degree` neighbours, as `sinkplan generate` does."""
    return Design(
        generate_random_design(
            parse_argument("sensors", sensors),
            parse_argument("degree", degree),
            parse_argument("seed", seed),
            unit_weights,
        )
    )
