"""A design as format-independent records for the writers."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import filterfalse
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from designer.io.columns.credentials import is_secret
from designer.io.columns.headers import MARGIN, RESULT_COLUMNS, VALUE_ROLES, MatchLevel, classify_header
from designer.io.project import settings
from designer.io.syntax import json_text
from designer.model.design import MEASURES, Design, Links
from designer.model.edits import get_link_key
from designer.model.errors import emit_warning
from designer.radio import LinkSet, MissingRadiusError, compute_links
from designer.radio.measured import get_link_measurements
from designer.radio.pairs import encode_pairs

# A map with more links than this is slow to open, and they would hide the routes.
MAX_MAP_LINKS = 20_000
_LINK_COLUMNS = ("source", "target", "attack_cost", "harden_cost")

Record = dict[str, Any]
# A header, and the rows under it.
Listing = tuple[Sequence[str], Iterable[Sequence[Any]]]


class Annotations(NamedTuple):
    """Results to export with the design.

    `columns` have a value for each sensor, and `cut` are the links to mark among `link_set`. `members` gives
    the further members of a JSON document, and is called only for one. `route_to` names the sinks whose
    routes use a link, and `margins` has each link's dB to spare. `sheets` gives a workbook's further sheets.
    """

    link_set: LinkSet
    columns: Mapping[str, NDArray[Any]]
    cut: Collection[tuple[Any, Any]] | None
    members: Callable[[], Record]
    route_to: Mapping[tuple[str, str], str | None] = {}
    margins: Mapping[tuple[str, str], float] = {}
    sheets: Callable[[], Mapping[str, Listing]] = dict


@dataclass(frozen=True, eq=False)
class ExportData:
    """A value that a record lacks is None. In one that `is_map`, the routes stand for a great many links."""

    design: Design
    annotations: Annotations | None = None
    is_map: bool = False

    @property
    def axes(self) -> tuple[str, ...]:
        heights = () if np.isnan(self.design.sensors.z).all() else ("z",)
        return (*(("lat", "lon") if self.design.geographic else ("x", "y")), *heights)

    def build_sensor_table(self) -> Listing:
        header = [
            "id",
            *self.axes,
            *self.design.visible_properties,
            *RESULT_COLUMNS,
            *self._margin_columns,
            *self._sensor_extras.values(),
        ]
        return header, ([*map(record.get, header)] for record in self.iter_sensors(sinks_first=True))

    def build_link_table(self) -> Listing:
        header = [*self._link_columns, "cut", "route_to", *self._margin_columns, *self._link_extras.values()]
        return header, ([*map(record.get, header)] for record in self.iter_links())

    def iter_sensors(self, sinks_first: bool = False) -> Iterator[Record]:
        sensors = self.design.sensors
        x, y = (np.where(sensors.unplaced, math.nan, axis) for axis in (sensors.x, sensors.y))
        axes = {"x": x, "y": y, "lon": x, "lat": y, "z": sensors.z}
        columns = {"id": sensors.id} | {name: axes[name] for name in self.axes}
        columns |= {name: getattr(sensors, name) for name in self.design.visible_properties}
        columns |= self.annotations.columns if self.annotations else {}
        order = np.argsort(~sensors.sink, kind="stable") if sinks_first else slice(None)
        rows = zip(*(column[order].tolist() for column in columns.values()), strict=True)
        for row, extra in zip(rows, sensors.extra[order], strict=True):
            record = {name: _simplify_number(value) for name, value in zip(columns, row, strict=True)}
            yield record | _rename_keys(extra, self._sensor_extras)

    def iter_links(self) -> Iterator[Record]:
        links, marked = self._listed[0], self.annotations.cut if self.annotations else None
        cut = set(marked or ())
        if not self.directed:
            cut |= {(target, source) for source, target in cut}
        for *row, extra in zip(
            *(getattr(links, name).tolist() for name in (*self._link_columns, "extra")), strict=True
        ):
            record = {
                name: _simplify_number(value) for name, value in zip(self._link_columns, row, strict=True)
            }
            record["cut"] = None if marked is None else (row[0], row[1]) in cut
            record["route_to"] = self.annotations and self.annotations.route_to.get((row[0], row[1]))
            if self.annotations and self._margin_columns:
                record[MARGIN] = _simplify_number(self.annotations.margins.get((row[0], row[1])))
            yield record | _rename_keys(extra, self._link_extras)

    @cached_property
    def _margin_columns(self) -> tuple[str, ...]:
        """The column of margins, if there is one."""
        return (MARGIN,) if self.annotations and MARGIN in self.annotations.columns else ()

    @property
    def listed_links(self) -> Links:
        return self._listed[0]

    @property
    def link_count(self) -> int:
        return len(self._listed[0])

    @property
    def directed(self) -> bool:
        return self._listed[1]

    @property
    def has_parallel_links(self) -> bool:
        first, second = self.design.sensors.find_endpoints(self._listed[0])
        codes = encode_pairs(first, second, self.directed)
        return len(np.unique(codes)) < len(codes)

    @property
    def graph(self) -> Record:
        return settings.build_graph_attributes(self.design, self._listed[0], is_partial=self._listed[2])

    @property
    def settings_text(self) -> str:
        """The graph's attributes as text, for a format that holds only tables."""
        return json_text.serialize({"directed": self.directed, "graph": self.graph})

    @cached_property
    def _link_columns(self) -> tuple[str, ...]:
        measured = (name for name in MEASURES if not np.isnan(getattr(self._listed[0], name)).all())
        return (*_LINK_COLUMNS, *measured)

    @cached_property
    def _listed(self) -> tuple[Links, bool, bool]:
        """The links, whether directed, and whether partial. A file's own links outlast a disabled sensor."""
        design, sensors = self.design, self.design.sensors
        if design.links is not None:
            counted = design.links.take(design.meets_thresholds(design.links))
            if not (design.link_edits or design.two_way_only or design.measured or design.has_equipment):
                return counted, design.directed, False
            design = replace(
                design, links=counted, sensors=replace(sensors, enabled=np.ones(len(sensors), bool))
            )
        try:
            link_set = (
                self.annotations.link_set
                if self.annotations and design is self.design
                else compute_links(design)
            )
        except MissingRadiusError:
            return Links.from_columns(source=[], target=[]), False, False
        # Only a project holds the terrain, so the links that it shaped cannot be recomputed on import.
        is_recomputed = self.is_map and design.links is None and design.terrain is None
        if is_partial := is_recomputed and len(link_set) > MAX_MAP_LINKS:
            link_set = self._filter_route_links(link_set)
        return _to_link_table(link_set, design), link_set.directed, is_partial

    def _filter_route_links(self, link_set: LinkSet) -> LinkSet:
        """Return only the links that a route uses or the weakest attack cuts.

        Import recomputes the others.
        """
        marked = [*self.annotations.route_to, *(self.annotations.cut or ())] if self.annotations else []
        row_of = self.design.sensors.row_by_id
        first, second = np.array([row_of[name] for link in marked for name in link], np.intp).reshape(-1, 2).T
        codes = encode_pairs(link_set.source, link_set.target, link_set.directed)
        keep = np.isin(codes, encode_pairs(first, second, link_set.directed))
        emit_warning(
            f"The map has only {keep.sum():,} of the {len(link_set):,} links: routes and weak spots."
        )
        return link_set.take(keep)

    @cached_property
    def _sensor_extras(self) -> dict[str, str]:
        return _assign_export_names(
            self.design.sensors.extra,
            {"id", "x", "y", "z", "lat", "lon", *VALUE_ROLES, *RESULT_COLUMNS, MARGIN},
        )

    @cached_property
    def _link_extras(self) -> dict[str, str]:
        return _assign_export_names(self._listed[0].extra, {*self._link_columns, "cut", "route_to", MARGIN})


def _to_link_table(link_set: LinkSet, design: Design) -> Links:
    ids = design.sensors.id
    values = {name: getattr(link_set, name) for name in ("attack_cost", "harden_cost", "extra")}
    values |= get_link_measurements(design, link_set.source, link_set.target, link_set.directed)
    links = Links.from_columns(source=ids[link_set.source], target=ids[link_set.target], **values)
    if design.links is None or not link_set.exact_costs:
        return links
    # No float holds the sum of these parallel links, so they are listed apart, as they came.
    unmerged_keys = {
        get_link_key(design, ids[source], ids[target]) for source, target in link_set.exact_costs
    }

    def is_unmerged(table: Links) -> NDArray[np.bool_]:
        pairs = zip(table.source, table.target, strict=True)
        return np.array([get_link_key(design, *pair) in unmerged_keys for pair in pairs])

    return links.take(~is_unmerged(links)).concatenate(design.links.take(is_unmerged(design.links)))


def _simplify_number(value: Any) -> Any:
    if type(value) is not float:
        return value
    if math.isnan(value):
        return None
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def _rename_keys(extra: Mapping[str, Any] | None, names: Mapping[str, str]) -> Record:
    return {names[key]: value for key, value in extra.items() if key in names} if extra else {}


def _assign_export_names(extras: Iterable[Mapping[str, Any] | None], reserved: set[str]) -> dict[str, str]:
    """Return a name for each extra attribute, prefixed if a reader would take it for a built-in one."""
    keys = dict.fromkeys(key for extra in extras if extra for key in extra)
    names = {}
    for key in filterfalse(is_secret, keys):  # An older project may hold secrets.
        name, meaning = key, classify_header(key)
        clashes = key in reserved or (meaning.role == "z" and meaning.match == MatchLevel.EXACT)
        while clashes:
            name = f"original_{name}"
            clashes = name in keys
        names[key] = name
    return names


def drop_none(record: Record) -> Record:
    return {name: value for name, value in record.items() if value is not None}
