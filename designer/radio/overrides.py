"""Overrides of device links, from explicit links, measurements and edits."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from designer.model.design import Design, Floats, Indices, Mask
from designer.radio.pairs import decode_pairs, encode_pairs


@dataclass(frozen=True, eq=False)
class LinkOverrides:
    """One entry per pair of rows, sorted by `codes`. NaN leaves a value to the radio model.

    `linked` is 1 or 0. `listed_sites` marks the sites that explicit links name, which have only those links.
    """

    codes: NDArray[np.int64]
    linked: Floats
    attack_cost: Floats
    harden_cost: Floats
    listed_sites: Mask

    @classmethod
    def from_design(cls, design: Design) -> Self:
        """Collect the overrides: edits over measurements over explicit links.

        A measured pair takes its weaker direction.
        """
        sensors = design.sensors
        entries: dict[tuple[int, int], list[float]] = {}
        listed_sites = np.zeros(len(sensors), bool)

        def get_entry(one: int, other: int) -> list[float]:
            return entries.setdefault((min(one, other), max(one, other)), [np.nan] * 3)

        if design.links and sensors.is_site.any():
            links, endpoints = design.links, sensors.find_endpoints(design.links)
            listed_sites[endpoints] = sensors.is_site[endpoints]
            for row in np.flatnonzero(
                sensors.is_site[endpoints].any(axis=0) & design.meets_thresholds(links)
            ):
                get_entry(*endpoints[:, row])[:] = 1, links.attack_cost[row], links.harden_cost[row]
        if design.measured:
            endpoints, good = (
                sensors.find_endpoints(design.measured),
                design.meets_thresholds(design.measured),
            )
            for row in np.argsort(~good):
                get_entry(*endpoints[:, row])[0] = float(good[row])
        for (source, target), edit in design.link_edits.items():
            if source in sensors.row_by_id and target in sensors.row_by_id:
                values = get_entry(sensors.row_by_id[source], sensors.row_by_id[target])
                linked = {"added": 1, "blocked": 0}.get(edit.state)
                for position, value in enumerate((linked, edit.attack_cost, edit.harden_cost)):
                    if value is not None:
                        values[position] = value
        pairs = sorted(pair for pair in entries if pair[0] != pair[1])
        first, second = np.array(pairs, np.intp).reshape(-1, 2).T
        linked, attack_cost, harden_cost = np.array([entries[pair] for pair in pairs]).reshape(-1, 3).T
        return cls(encode_pairs(first, second), linked, attack_cost, harden_cost, listed_sites)

    def find_linked_pairs(self, sources: Mask, targets: Mask) -> tuple[Indices, Indices]:
        """Return the pairs that are forced to link, from one of `sources` to one of `targets`."""
        low, high = decode_pairs(self.codes[self.linked == 1])
        source, target = np.append(low, high), np.append(high, low)
        keep = sources[source] & targets[target]
        return source[keep], target[keep]

    def get_link_states(self, one: Indices, other: Indices) -> Floats:
        """Return 1 for each pair that is forced to link, 0 if it is forced not to, and else NaN."""
        return self._look_up_values(self.linked, one, other, np.full(len(one), np.nan))

    def has_link_state(self, one: Indices, other: Indices) -> Mask:
        return ~np.isnan(self.get_link_states(one, other))

    def get_attack_costs(self, one: Indices, other: Indices, default: Floats) -> Floats:
        return self._look_up_values(self.attack_cost, one, other, default)

    def get_harden_costs(self, one: Indices, other: Indices) -> Floats:
        return self._look_up_values(self.harden_cost, one, other, np.ones(len(one)))

    def _look_up_values(self, column: Floats, one: Indices, other: Indices, default: Floats) -> Floats:
        if not len(self.codes):
            return default
        query_codes = encode_pairs(one, other, ordered=False)
        index = np.searchsorted(self.codes, query_codes).clip(max=len(self.codes) - 1)
        return np.where((self.codes[index] == query_codes) & ~np.isnan(column[index]), column[index], default)
