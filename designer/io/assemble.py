"""Assembly of a design from a reader's tables. `_DesignAssembler.build_design` lists the steps."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from designer.io.columns.choices import resolve_chosen_columns
from designer.io.columns.credentials import without_credentials
from designer.io.columns.headers import (
    MARGIN,
    METRES_PER_UNIT,
    RESULT_COLUMNS,
    SENSOR_ROLES,
    VALUE_ROLES,
    normalize_header,
    split_words,
)
from designer.io.columns.heights import read_antenna_heights
from designer.io.columns.ids import choose_id_column, make_unique_ids
from designer.io.columns.paths import with_nested_columns
from designer.io.columns.table import ParsedContent, format_list, quote_cell
from designer.io.columns.values import KIND_HEADERS, ValueReader, collect_extras
from designer.io.dialects import MERGED_DIALECT
from designer.io.links.neighbours import build_neighbour_links
from designer.io.links.reading import LinkTable, parse_links
from designer.io.positions.candidates import find_position_columns
from designer.io.positions.groups import Groups, find_groups, report_overlap, with_chosen_group
from designer.io.positions.reading import Positions, read_positions, report_shared_position
from designer.io.positions.scaled_angles import with_unscaled_angles
from designer.io.positions.split_angles import with_joined_angles
from designer.io.project import settings
from designer.io.source import InputFile, TableError, TablePreview
from designer.io.syntax.json_text import format_cell
from designer.model.design import Design, Links, Sensors
from designer.model.errors import InputError
from designer.model.floors import detect_storeys, with_floors_from_heights
lazy from designer.io.positions.auto_layout import fill_missing_positions

# Enough rows to recognise a column, and few enough to redraw at each change.
_PREVIEW_ROWS = 50
# Only Sinkplan's exports have all of these columns. Their headers are exact, so nothing is inferred.
_EXPORT_COLUMNS = {"sink_cost", "harden_cost", "sink_rule", "enabled"}
_WEIGHT_LIKE_HEADERS = {"weight": "importance", "priority": "importance", "cost": "sink_cost"}


def assemble_design(content: ParsedContent, source: InputFile) -> tuple[Design, TablePreview]:
    assembly = _DesignAssembler(content, source)
    try:
        return assembly.build_design(), assembly.build_preview()
    except InputError as error:
        failure = TableError(error.cause, error.file, error.location)
        failure.table = assembly.build_preview()
        raise failure from None


class _DesignAssembler:
    """Stores each step's result, so that the columns identified so far can be previewed after an error."""

    def __init__(self, content: ParsedContent, source: InputFile) -> None:
        self._source = source
        self._content = replace(content, graph=dict(content.graph))
        self._is_export = content.sensors.columns.keys() >= _EXPORT_COLUMNS
        # The header of each role that has been given a column.
        self._columns: dict[str, str] = {}
        self._positions: Positions | None = None
        # The headers of every set of coordinates, whether it was used or not.
        self._coordinate_headers: set[str] = set()
        self._neighbours_header = ""
        # The groups of sensors, unless the user has chosen one of them.
        self._groups: Groups = {}

    def build_design(self) -> Design:
        self._prepare()
        link_table = self._find_links()
        self._require_sensors(link_table)
        chosen = self._choose_columns()
        positions = self._read_positions(chosen)
        values, rounded = self._read_values(chosen, positions)
        # A bad height unplaces its row.
        positions = positions.without(list(self._content.sensors.row_errors))
        if link_table is None and not self._is_export:
            report_shared_position(positions, values.get("z", values.get("floor")), self._source)
            report_overlap(self._groups, positions, self._source)
        ids = self._read_ids(chosen, link_table)
        design = Design(
            self._build_sensors(ids, positions, values),
            geographic=positions.geographic,
            rounded=rounded,
            star=self._content.star,
        )
        if link_table is None and not self._is_export:
            design = self._with_floors(
                design, detect="floor" not in chosen and "radius" not in self._content.graph
            )
        design = self._with_links(design, link_table)
        design = settings.apply_graph_attributes(design, self._content.graph, self._source)
        return self._place_unplaced_sensors(design)

    def _prepare(self) -> None:
        content = self._content
        system = content.graph.get("crs")
        if isinstance(system, str) and system.lower().startswith("epsg:"):
            content.crs = content.graph.pop("crs")
        if self._is_export:
            content.units = content.units or "m"
            content.sensors = replace(content.sensors, strict=True)
            if content.sensors.row_errors:
                raise next(iter(content.sensors.row_errors.values()))
            return
        self._content = content = without_credentials(content, self._source.warn)
        content.sensors = with_nested_columns(content.sensors)
        if groups := find_groups(content):
            self._content = with_chosen_group(content, groups, self._source)
            self._groups = {} if self._source.options.sheet else groups

    def _find_links(self) -> LinkTable | None:
        """Return the file's link table, or else one built from the sensors' neighbour lists."""
        content, source = self._content, self._source
        if content.links is not None and len(content.links):
            if self._is_export and not source.options.links:
                return LinkTable.from_table(replace(content.links, strict=True), source)
            return LinkTable.from_table(with_nested_columns(content.links), source)
        if self._is_export or not (neighbour_result := build_neighbour_links(content.sensors, source.warn)):
            return None
        content.links, self._neighbours_header = neighbour_result
        link_table = LinkTable.from_table(content.links, source)
        return link_table._replace(source="source", target="target", from_neighbours=True)

    def _require_sensors(self, link_table: LinkTable | None) -> None:
        """Derive the sensors from `link_table` if the file has only links. Reject a file without any."""
        content = self._content
        if link_table and not content.sensors.columns and not len(content.sensors):
            content.sensors, content.key = link_table.build_sensor_table(), None
        if not len(content.sensors) and not content.graph.get("sinkplan"):
            raise InputError("the file has no sensors")

    def _choose_columns(self) -> dict[str, str]:
        """Return the headers by role that are fixed before inference: by the user, else by the format."""
        table = self._content.sensors
        by_user = resolve_chosen_columns(table, SENSOR_ROLES, self._source.options)
        by_format = {role: name for role, name in self._content.roles.items() if name in table.columns}
        if any(by_user.get(role) for role in ("x", "y", "lat", "lon", "position")):
            by_format = {role: name for role, name in by_format.items() if role == "id"}
        chosen = {role: name for role, name in by_format.items() if name not in by_user.values()} | by_user
        self._columns = {role: name for role, name in chosen.items() if name}
        return chosen

    def _read_positions(self, chosen: dict[str, str]) -> Positions:
        content, source = self._content, self._source
        if not self._is_export:
            content.sensors = with_joined_angles(content.sensors, chosen.values(), source.warn)
            if not (content.crs or source.options.crs or source.options.units in METRES_PER_UNIT):
                content.sensors = with_unscaled_angles(content.sensors, source.warn)
        candidate_sets = find_position_columns(content.sensors, chosen, exact_only=self._is_export)
        if not candidate_sets and content.links is None and not (self._is_export or source.options.is_update):
            headers = ", ".join(quote_cell(header) for header in [*content.sensors.columns][:12])
            raise InputError(
                f"no columns with positions were found among {headers}. Name them x and y, or lat and lon, "
                "or choose them with --column x=HEADER --column y=HEADER"
            )
        self._coordinate_headers = {
            header for candidate in candidate_sets for header in candidate.columns.values()
        }
        # If reading fails, the preview shows the columns that were tried.
        tried = candidate_sets[0].columns if candidate_sets else {}
        self._columns |= tried
        self._positions = read_positions(content, candidate_sets, source)
        self._columns = {role: name for role, name in self._columns.items() if role not in tried}
        self._columns |= self._positions.columns
        return self._positions

    def _read_values(self, chosen: dict[str, str], positions: Positions) -> tuple[dict[str, Any], bool]:
        """Return the sensors' other attributes by role, and whether a weight was rounded."""
        reader = ValueReader(self._content.sensors, self._source, positions.length_unit)
        values = reader.read(VALUE_ROLES, chosen, synonyms=not self._is_export)
        # An altitude does not count on the globe, so there it stays an attribute like any other.
        values |= reader.read(["z"], chosen, synonyms=not (self._is_export or positions.geographic))
        if "z" not in values and positions.z is not None:
            values["z"] = positions.z
        if not self._is_export and "antenna_height" not in values and "antenna_height" not in chosen:
            read_antenna_heights(self._content.sensors, reader, values, self._source)
        self._columns |= reader.columns
        if "enabled" not in values and "enabled" not in chosen:
            values |= self._disable_offline_sensors()
        return values, reader.rounded

    def _disable_offline_sensors(self) -> dict[str, Any]:
        table = self._content.sensors
        for header in MERGED_DIALECT.online_flags:
            cells = table.columns.get(header, ())
            if offline := [
                row for row, cell in enumerate(cells) if format_cell(cell).lower() in ("false", "0")
            ]:
                self._source.warn(
                    f"Sensors that are offline were disabled ({table.format_locations(offline)}). "
                    "To plan for them too, give --column enabled=."
                )
                self._columns["enabled"] = header
                return {"enabled": ~np.isin(np.arange(len(table)), offline)}
        return {}

    def _read_ids(self, chosen: dict[str, str], link_table: LinkTable | None) -> list[str]:
        content = self._content
        if "id" not in chosen:
            used_headers = {*self._columns.values(), *self._coordinate_headers}
            named_by_links = None
            if link_table and not link_table.from_neighbours and not content.key:
                named_by_links = link_table.find_key_column(content.sensors, None, used_headers)
            if header := choose_id_column(content, used_headers, named_by_links, self._source.warn):
                self._columns["id"] = header
        return make_unique_ids(content.sensors, self._columns.get("id"), self._source.warn)

    def _build_sensors(self, ids: list[str], positions: Positions, values: dict[str, Any]) -> Sensors:
        table, unplaced = self._content.sensors, np.isnan(positions.x)
        if invalid_ids := [ids[row] for row in sorted(table.row_errors) if unplaced[row]]:
            self._source.warn(
                f"The position of {format_list(invalid_ids)} cannot be used ({table.describe_first_error()})."
            )
        return Sensors.from_columns(
            id=ids, x=positions.x, y=positions.y, unplaced=unplaced, extra=self._collect_extras(), **values
        )

    def _with_floors(self, design: Design, detect: bool) -> Design:
        if detect and not design.geographic and detect_storeys(design.sensors):
            design = with_floors_from_heights(design)
            self._source.warn(
                f"The heights were read as storeys, {design.floor_height:g} m apart, with slabs. "
                "If there are no slabs, give --column floor=."
            )
        if design.spans_floors:
            lowest, *_, highest = design.floor_numbers
            self._source.warn(
                f"The sensors are on {len(design.floor_numbers)} floors, from {lowest} to {highest}."
            )
        return design

    def _collect_extras(self) -> NDArray[np.object_]:
        """Return the cells without a role, which are preserved for export."""
        table = self._content.sensors
        used = {*self._columns.values(), self._content.key or "", self._neighbours_header}
        # A column of device kinds says more than the flag that was read from it.
        used -= {
            header
            for role, header in self._columns.items()
            if role in ("sink", "forwards") and normalize_header(header) in KIND_HEADERS
        }
        if self._is_export or table.columns.keys() >= {"critical", "next_hop", "hops"}:
            used |= set(RESULT_COLUMNS)
            if "critical" in table.columns and table.sample("critical"):
                used.add(MARGIN)
        for header in table.columns:
            role = _WEIGHT_LIKE_HEADERS.get("".join(split_words(header)))
            if role and role not in self._columns and header not in used:
                self._source.warn(
                    f"Column {quote_cell(header)} is not used. If it is the {role}, "
                    f"give --column {role}=HEADER."
                )
        return collect_extras(table, used)

    def _with_links(self, design: Design, link_table: LinkTable | None) -> Design:
        content, source, ids = self._content, self._source, design.sensors.id
        if link_table is None:
            # A graph without edges or positions has no links, and no radius could give it any.
            is_edgeless_graph = content.links is not None and design.sensors.unplaced.all()
            no_links = Links.from_columns(source=[], target=[])
            return replace(design, links=no_links) if is_edgeless_graph else design
        directed = content.directed if source.options.directed is None else source.options.directed
        links, rounded = parse_links(link_table, self._get_link_keys(link_table, ids), ids, directed, source)
        return replace(design, links=links, directed=directed, rounded=design.rounded or rounded)

    def _get_link_keys(self, link_table: LinkTable, ids: NDArray[np.object_]) -> list[Any]:
        """Return the key by which the links refer to each sensor."""
        table = self._content.sensors
        if link_table.from_neighbours:
            return list(range(len(ids)))
        header = self._content.key or self._columns.get("id")
        if not header:
            return list(ids)
        if not link_table.table.strict:
            # The links may use an address, where the sensors' id is that of a database.
            key_header = link_table.find_key_column(table, header, set(self._columns.values()))
            if key_header and key_header != header:
                self._source.warn(f"The links name the sensors by column {quote_cell(key_header)}.")
                header = key_header
        return table.columns[header]

    def _place_unplaced_sensors(self, design: Design) -> Design:
        sensors, links = design.sensors, design.links
        if not sensors.unplaced.any():
            return design
        rows = np.flatnonzero(sensors.unplaced)
        location = self._content.sensors.format_locations(rows) if len(rows) < len(sensors) else "all of them"
        consequence = "have no links until they are moved into place" if links is None else "keep their links"
        if not self._source.options.is_update:
            self._source.warn(
                f"Sensors without a position are marked as unplaced, and {consequence} ({location})."
            )
        endpoints = np.zeros((2, 0), np.intp) if links is None else sensors.find_endpoints(links)
        x, y = fill_missing_positions(sensors.x, sensors.y, design.geographic, endpoints)
        return replace(design, sensors=replace(sensors, x=x, y=y))

    def build_preview(self) -> TablePreview:
        content, positions, table = self._content, self._positions, self._content.sensors
        texts = [
            [format_cell(cell)[:200] for cell in cells[:_PREVIEW_ROWS]] for cells in table.columns.values()
        ]
        crs = positions.crs if positions else None
        return TablePreview(
            headers=tuple(table.columns),
            rows=tuple(zip(*texts, strict=True)),
            size=len(table),
            columns=self._columns,
            # A coordinate system brings its own unit.
            units=positions.units if positions and not crs else self._source.options.units,
            crs=crs,
            sheets=content.sheets,
            sheet=content.sheet,
            row_errors={row: error.cause for row, error in table.row_errors.items() if row < _PREVIEW_ROWS},
        )
