"""Reading a table of links between the sensors."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from designer.io.columns.choices import resolve_chosen_columns
from designer.io.columns.headers import LINK_ROLES, MARGIN, classify_header
from designer.io.columns.ids import has_names, rank_id_headers
from designer.io.columns.numbers import normalize_cell, normalize_number
from designer.io.columns.table import InputTable, format_list, quote_cell
from designer.io.columns.values import ValueReader, collect_extras
from designer.io.links.keys import build_key_index, find_key_column, find_rows_by_key
from designer.io.links.kinds import find_wired_rows
from designer.io.links.measurements import (
    average_measurements,
    derive_delivery,
    find_delivery_headers,
    find_zero_quality_rows,
    is_measured,
)
from designer.io.source import InputFile
from designer.io.syntax.json_text import format_cell
from designer.model.design import MEASURES, Floats, Indices, Links
from designer.model.errors import InputError
from designer.model.quantities import format_count
from designer.radio.pairs import encode_pairs

_COSTS = ("attack_cost", "harden_cost")
# This many cells of each end tell which column of the sensors the links use.
_SAMPLE_SIZE = 200


class LinkTable(NamedTuple):
    """A table of links, with the headers of its two ends and the other roles that are settled.

    Links that are `from_neighbours` have row numbers as their ends. Both ends may list one, and it counts
    once.
    """

    table: InputTable
    source: str
    target: str
    chosen: Mapping[str, str]
    from_neighbours: bool = False

    @classmethod
    def from_table(cls, table: InputTable, source: InputFile) -> LinkTable:
        chosen = resolve_chosen_columns(table, LINK_ROLES, source.options)
        first, second = _find_endpoint_headers(table, chosen, source)
        roles = {role.removeprefix("link_"): header for role, header in chosen.items()}
        if not roles.keys() & {*_COSTS, *MEASURES} and _has_unnamed_numbers(table):
            raise InputError(
                "the third column of the links has no header. Add one, or give --column delivery=3, "
                "--column rssi=3 or --column link_attack_cost=3; --column delivery= ignores it",
                table.file,
            )
        return cls(table, _find_id_column(table, first), _find_id_column(table, second), roles)

    def find_key_column(
        self, sensors: InputTable, first: str | None, used_headers: Collection[str] = ()
    ) -> str | None:
        """Return the column of `sensors` by which these links refer to them."""
        endpoints = [
            cell for header in (self.source, self.target) for cell in self.table.sample(header, _SAMPLE_SIZE)
        ]
        return find_key_column(sensors, endpoints, first, used_headers)

    def build_sensor_table(self) -> InputTable:
        """Return the sensor table of a file that has only links."""
        pairs = zip(self.table.columns[self.source], self.table.columns[self.target], strict=True)
        names = dict.fromkeys(format_cell(end) for pair in pairs for end in pair)
        return InputTable.from_records(enumerate(({"id": name} for name in names if name), 1), "sensor")


def _has_unnamed_numbers(table: InputTable) -> bool:
    """Return whether `table` has no header, and numbers in the third of its three columns."""
    is_unnamed = list(table.columns) == ["column 1", "column 2", "column 3"]
    return is_unnamed and any(
        normalize_number(normalize_cell(cell), None) for cell in table.sample("column 3")
    )


def _find_endpoint_headers(
    table: InputTable, chosen: Mapping[str, str], source: InputFile
) -> tuple[str, str]:
    """Return the endpoint columns: by the user's choice, by header, or else the first two."""
    first, second = (chosen.get(role) or _find_header(table, role) for role in ("source", "target"))
    if second and not first:
        # A table such as "node, neighbor" names only one end as such. A plain "id" may number its rows.
        others = rank_id_headers([name for name in table.columns if name != second])
        first = min(others, key=lambda name: classify_header(name).role == "id", default=None)
    if first and second:
        return first, second
    if len(table.columns) < 2:
        raise InputError("a link needs a source and a target", table.file)
    first, second, *_ = table.columns
    source.warn(f"The links are read from column {quote_cell(first)} to column {quote_cell(second)}.")
    return first, second


def _find_header(table: InputTable, role: str) -> str | None:
    """Return the best header for the endpoint `role`. An object endpoint may exist only as member columns."""
    names = dict.fromkeys(name for header in table.columns for name in (header, header.partition(".")[0]))
    headers = [name for name in names if classify_header(name).role == role]
    return max(headers, key=lambda header: (header == role, classify_header(header).match), default=None)


def _find_id_column(table: InputTable, header: str) -> str:
    """Return `header`, or if its cells are objects, the column of their id member."""
    if header in table.columns and has_names(table, header):
        return header
    members = {
        name.removeprefix(f"{header}."): name for name in table.columns if name.startswith(f"{header}.")
    }
    if "id" in members:
        return members["id"]
    ranked = [*rank_id_headers(members), *members]
    return members[ranked[0]] if ranked else header


def parse_links(
    link_table: LinkTable,
    keys: Sequence[Any],
    ids: NDArray[np.object_],
    directed: bool,
    source: InputFile,
    is_measurement: bool = False,
) -> tuple[Links, bool]:
    """Return the links, and whether a weight was rounded.

    `keys` are the values by which links refer to sensors.

    With `is_measurement`, pairs with a delivery of 0 are kept.
    """
    table = link_table.table
    first, second = _resolve_endpoints(link_table, keys, source)
    reader = ValueReader(table, source)
    values = _read_values(link_table, reader, first, second, source)
    used = _collect_used_headers(link_table, reader, source)
    rows = _find_usable_rows(table, first == second, values.get("delivery"), source)
    links = Links.from_columns(
        source=ids[first[rows]],
        target=ids[second[rows]],
        **{name: column[rows] for name, column in values.items()},
    )
    # Rows that each give both directions are links of their own, such as one for each band, and no repeats.
    has_repeats = (
        "attack_cost" not in values and is_measured(table, values) and not find_delivery_headers(table)
    )
    wired = np.zeros(len(table), bool)
    if not (is_measurement or "attack_cost" in values or "attack_cost" in link_table.chosen):
        wired[rows] = find_wired_rows(table)[rows]
    if is_measurement or link_table.from_neighbours or has_repeats:
        pairs = encode_pairs(first, second, ordered=False)
        wired = np.isin(pairs, pairs[wired])
        links, first_rows = average_measurements(links, first[rows], second[rows], directed)
        if len(links) < len(rows) and not link_table.from_neighbours:
            both = "" if directed else ", and a two-way link takes its weaker direction"
            source.warn(
                f"The {len(rows):,} measurements are of {format_count(len(links), 'pair')}. "
                f"Repeats were averaged{both}."
            )
        rows = rows[first_rows]
    elif not (directed or table.strict or find_delivery_headers(table)):
        is_kept = _select_one_direction(first[rows], second[rows], links.attack_cost)
        links, rows = links.take(is_kept), rows[is_kept]
    if not is_measurement and (never_received := links.delivery == 0).any():
        both = "" if directed else ", in one direction or both"
        source.warn(
            f"Left out for never being heard{both}: {format_count(int(never_received.sum()), 'pair')}."
        )
        links, rows = links.take(~never_received), rows[~never_received]
    if wired[rows].any():
        locations = table.format_locations(rows[wired[rows]])
        source.warn(f"Cables and tunnels cannot be jammed, so their attack effort is inf ({locations}).")
        links = links.with_values(wired[rows], attack_cost=np.inf)
    if parallel := len(rows) - len(np.unique(encode_pairs(first[rows], second[rows], directed))):
        source.warn(f"Parallel links count as one, and their attack efforts add up ({parallel:,} repeated).")
    used_rows = None if len(rows) == len(table) else rows.tolist()
    return replace(links, extra=collect_extras(table, used, used_rows)), reader.rounded


def _select_one_direction(first: Indices, second: Indices, attack_cost: Floats) -> NDArray[np.bool_]:
    """Return the mask that keeps, of a pair listed in both directions, the one that is cheaper to attack."""
    _, leaders, group = np.unique(encode_pairs(first, second), return_index=True, return_inverse=True)
    order = np.lexsort((leaders, np.bincount(group, attack_cost)))
    pairs = encode_pairs(first, second, ordered=False)[leaders[order]]
    return np.isin(group, order[np.unique(pairs, return_index=True)[1]])


def _read_values(
    link_table: LinkTable, reader: ValueReader, first: Indices, second: Indices, source: InputFile
) -> dict[str, Any]:
    values = reader.read((*_COSTS, *MEASURES), link_table.chosen, synonyms=True)
    if "delivery" in values or "delivery" in link_table.chosen:
        return values
    if (derived := derive_delivery(link_table.table, source)) is not None:
        return values | {"delivery": derived}
    if link_table.table.strict:
        return values  # An export lists only the links that count.
    dead = find_zero_quality_rows(link_table.table, first, second, source)
    if "rssi" in values:
        dead &= np.isnan(values["rssi"])  # A signal strength shows that something was heard.
    return values | {"delivery": np.where(dead, 0, np.nan)} if dead.any() else values


def _collect_used_headers(link_table: LinkTable, reader: ValueReader, source: InputFile) -> set[str]:
    """Return the headers that do not become extra attributes. Warn about an unused weight column."""
    used = {link_table.source, link_table.target, *reader.columns.values()}
    for header in link_table.table.columns:
        is_weight = header.lower() in ("weight", "cost")
        if is_weight and "attack_cost" not in reader.columns and header not in used:
            source.warn(
                f"Each link's attack effort is 1. To use {header}, give --column link_attack_cost={header}."
            )
    if set(_COSTS) <= used:
        # These are results of an exported plan, and no longer hold.
        used.update(("cut", "route_to"))
        if "cut" in link_table.table.columns and link_table.table.sample("cut"):
            used.add(MARGIN)
    return used


def _find_usable_rows(
    table: InputTable, is_loop: NDArray[np.bool_], delivery: Floats | None, source: InputFile
) -> Indices:
    """Return the rows that are neither invalid nor self-loops."""
    if table.row_errors:
        source.warn(
            f"Faulty links were left out ({table.format_locations(sorted(table.row_errors))}). "
            f"The first is {table.describe_first_error()}."
        )
    rows = np.delete(np.arange(len(table)), list(table.row_errors))
    loops = rows[is_loop[rows]]
    if delivery is not None:
        # A full matrix of measurements has a diagonal of zeros, which needs no warning.
        loops = loops[delivery[loops] != 0]
    if len(loops):
        source.warn(f"Links from a sensor to itself were left out ({table.format_locations(loops)}).")
    return rows[~is_loop[rows]]


def _resolve_endpoints(
    link_table: LinkTable, keys: Sequence[Any], source: InputFile
) -> tuple[Indices, Indices]:
    """Return the sensor rows of both endpoints of each link. A missing endpoint rejects its row."""
    table, row_by_key = link_table.table, build_key_index(keys)
    first, second = (
        find_rows_by_key(table.columns[header], row_by_key)
        for header in (link_table.source, link_table.target)
    )
    unlisted = []
    for header, rows in ((link_table.source, first), (link_table.target, second)):
        for row in np.flatnonzero(rows < 0).tolist():
            if name := format_cell(table.columns[header][row]):
                table.reject_row(row, header, f"there is no sensor {quote_cell(name)}")
                unlisted.append(name)
            else:
                table.reject_row(row, header, "the link lacks this end")
    if len(names := list(dict.fromkeys(unlisted))) > 1:
        source.warn(f"The links name sensors that are not listed: {format_list(names)}.")
    return first, second
