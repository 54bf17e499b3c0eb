"""The links that the user added, blocked or gave a cost."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from designer.model.design import Design
from designer.model.edits import has_directed_links
from designer.radio.pairs import Pairs


class LinkEditTable(NamedTuple):
    """The link edits between existing sensors, sorted by pair code. NaN and None mean no override."""

    pairs: Pairs
    added: NDArray[np.bool_]
    blocked: NDArray[np.bool_]

    @classmethod
    def from_design(cls, design: Design) -> Self:
        row_of, ordered = design.sensors.row_by_id, has_directed_links(design)
        by_rows = {}
        for (source, target), edit in design.link_edits.items():
            if source != target and source in row_of and target in row_of:
                rows = row_of[source], row_of[target]
                by_rows[rows if ordered else (min(rows), max(rows))] = edit
        endpoints = sorted(by_rows)

        def build_column(name: str, dtype: type) -> NDArray[Any]:
            return np.array([getattr(by_rows[rows], name) for rows in endpoints], dtype)

        first, second = np.array(endpoints, np.intp).reshape(-1, 2).T
        values = (
            build_column("attack_cost", float),
            build_column("harden_cost", float),
            build_column("extra", object),
        )
        pairs = Pairs(
            first, second, np.full(len(endpoints), True), np.full(len(endpoints), not ordered), *values
        )
        state = build_column("state", object)
        return cls(pairs, state == "added", state == "blocked")

    def filter_incident(self, sensors: NDArray[np.bool_]) -> Self:
        rows = self.pairs.is_incident(sensors)
        return type(self)(self.pairs.take(rows), self.added[rows], self.blocked[rows])

    def apply_to(self, design: Design, links: Pairs) -> Pairs:
        """Return `links` with the edits applied."""
        edited, enabled = self.pairs, design.sensors.enabled
        if not len(edited.first):
            return links
        codes = edited.encode()
        missing = self.added & enabled[edited.first] & enabled[edited.second]
        missing[missing] = ~np.isin(codes[missing], links.encode(has_directed_links(design)))
        # Joining copies the columns, so they can be changed in place below.
        links = links.concatenate(Pairs.from_two_way(edited.first[missing], edited.second[missing]))

        link_codes = links.encode(has_directed_links(design))
        edit = np.searchsorted(codes, link_codes).clip(max=len(codes) - 1)
        has_edit = codes[edit] == link_codes
        added = has_edit & self.added[edit]
        for column, values, is_set in (
            (links.forward, edited.forward, added),
            (links.backward, edited.backward, added),
            (links.attack_cost, edited.attack_cost, has_edit & ~np.isnan(edited.attack_cost)[edit]),
            (links.harden_cost, edited.harden_cost, has_edit & ~np.isnan(edited.harden_cost)[edit]),
            (links.extra, edited.extra, has_edit & edited.extra.astype(bool)[edit]),
        ):
            column[is_set] = values[edit[is_set]]
        return links.take(~(has_edit & self.blocked[edit]))
