"""Each sink's service area and its routes, in the rows of the design."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
lazy from scipy.sparse import csr_array
lazy from scipy.spatial import KDTree

import solver
from designer.geo.projection import Projection
from designer.model.design import Design, Floats, Indices
from designer.model.edits import find_rows
from designer.model.ordering import sort_naturally
from designer.planning.devices import get_sink_capacities
from designer.radio import LinkSet
from designer.radio.margins import compute_link_margins, compute_pair_margins
from designer.radio.pairs import encode_pairs

# The number of colours for service areas. More would be hard to tell apart, and with fewer, neighbours would
# share one more often.
COLOUR_COUNT = 7
# This many of the nearest sinks count as neighbours, even if no link joins their areas.
_NEIGHBOUR_SINK_COUNT = 4


@dataclass(frozen=True, eq=False)
class ServiceAreas:
    """The solver's assignment of sensors to sinks. In every array of rows, -1 means none."""

    design: Design
    link_set: LinkSet
    service: solver.Service
    # The design's traffic by row, and the rows whose batteries run out first.
    traffic_columns: Mapping[str, Floats] = field(default_factory=dict)
    critical_batteries: Indices = field(default_factory=lambda: np.arange(0))

    @cached_property
    def _design_rows(self) -> Indices:
        """The design row of each solver row. The solver omits disabled sensors and empty sites."""
        return np.append(np.flatnonzero(self.design.roles.active), -1)

    @cached_property
    def sinks(self) -> Indices:
        return np.flatnonzero(self.design.sensors.sink & self.design.sensors.enabled)

    @cached_property
    def sinks_by_id(self) -> Indices:
        return self.sinks[sort_naturally(self.design.sensors.id[self.sinks])]

    @cached_property
    def pairs(self) -> tuple[Indices, Indices, Indices]:
        """Each served sensor with each of its sinks, nearest first, and the hops between them."""
        sensor, sink, hops = self.service.pairs
        return self._design_rows[sensor], self._design_rows[sink], hops

    @cached_property
    def first_routes(self) -> tuple[Indices, Indices, Indices]:
        """For each sensor: its first sink, the hops to it, and the next hop. A relay has its nearest sink."""
        sink, hops, next_hop = self.service.first_routes
        columns = np.full((3, len(self.design.sensors)), -1)
        columns[:, self._design_rows[:-1]] = (
            self._design_rows[sink],
            hops,
            np.where(hops > 0, self._design_rows[next_hop], -1),
        )
        unserved = self.design.roles.importance > 0
        unserved[self.pairs[0]] = unserved[self.sinks] = False
        columns[:, unserved] = -1
        return columns[0], columns[1], columns[2]

    @cached_property
    def route_links(self) -> tuple[Indices, Indices, Indices]:
        """The hops of all the routes: sender, receiver and sink."""
        sender, receiver, sink = (self._design_rows[column] for column in self.service.route_links)
        return sender, receiver, sink

    @cached_property
    def link_margins(self) -> Floats:
        """The margin in dB of each link of `link_set`, or NaN."""
        return compute_link_margins(self.design, self.link_set)

    @cached_property
    def hop_margins(self) -> Floats:
        """The margin in dB of each of `route_links`, or NaN."""
        return compute_pair_margins(self.design, *self.route_links[:2])

    @cached_property
    def margins(self) -> Floats:
        """For each row, the margin of the weakest link on its first route, or NaN."""
        sender, receiver, sink = self.route_links
        if np.isnan(self.hop_margins).all():
            return np.full(len(self.design.sensors), np.nan)
        codes = encode_pairs(sender, sink)
        order = np.argsort(codes)

        def find_hop_indices(rows: Indices, sinks: Indices) -> Indices:
            query_codes = encode_pairs(rows, sinks)
            matches = order[np.searchsorted(codes, query_codes, sorter=order).clip(max=len(codes) - 1)]
            return np.where(codes[matches] == query_codes, matches, -1)

        # Pointer jumping along the routes. The last entry is a sentinel for the end of a route.
        min_margin, successor = (
            np.append(self.hop_margins, np.nan),
            np.append(find_hop_indices(receiver, sink), -1),
        )
        while (successor >= 0).any():
            min_margin, successor = np.fmin(min_margin, min_margin[successor]), successor[successor]
        return min_margin[find_hop_indices(np.arange(len(self.design.sensors)), self.first_routes[0])]

    @cached_property
    def in_degree(self) -> Indices:
        """For each row, the number of sensors with a link to that row."""
        sender, receiver = self.link_set.source, self.link_set.target
        if not self.link_set.directed:
            sender, receiver = np.append(sender, receiver), np.append(receiver, sender)
        return np.bincount(receiver[~self.design.sensors.is_site[sender]], minlength=len(self.design.sensors))

    @cached_property
    def load(self) -> Indices:
        """For each row, the number of sensors assigned to that row."""
        return np.bincount(self.pairs[1], minlength=len(self.design.sensors))

    @cached_property
    def max_hops(self) -> Indices:
        """For each sink row, the hop count of its longest route."""
        max_hops = np.zeros(len(self.design.sensors), np.intp)
        np.maximum.at(max_hops, self.pairs[1], self.pairs[2])
        return max_hops

    @cached_property
    def _capacities(self) -> Floats:
        return get_sink_capacities(self.design)

    def get_capacity(self, sink: int) -> int | None:
        capacity = self._capacities[sink]
        if np.isnan(capacity):
            return self.design.requirement.rules.capacity
        return None if np.isinf(capacity) else int(capacity)

    def get_served_sensors(self, sink: int) -> tuple[Indices, Indices]:
        """Return the rows of the sensors assigned to `sink`, and their hop counts."""
        sensors, sinks, hops = self.pairs
        return sensors[sinks == sink], hops[sinks == sink]

    @cached_property
    def _relay_pairs(self) -> tuple[Indices, Indices]:
        """Pairs of a repeater and a served sensor whose first route passes through that repeater."""
        next_hop, repeater = self.first_routes[2], self.design.roles.repeater
        sensors = np.unique(self.pairs[0])
        current, matches = next_hop[sensors], [np.empty((2, 0), np.intp)]
        for _ in range(self.service.worst_hops if repeater.any() else 0):
            sensors, current = sensors[current >= 0], current[current >= 0]
            matches.append(np.stack([current, sensors])[:, repeater[current]])
            current = next_hop[current]
        repeaters, relayed = np.concatenate(matches, axis=1)
        return repeaters, relayed

    def get_relayed_sensors(self, repeater: int) -> Indices:
        repeaters, sensors = self._relay_pairs
        return np.unique(sensors[repeaters == repeater])

    def get_connected_sensors(self, row: int) -> Indices:
        """Return the sensors that the gateway at `row` serves, or that the repeater at `row` relays."""
        return (
            self.get_relayed_sensors(row)
            if self.design.roles.repeater[row]
            else self.get_served_sensors(row)[0]
        )

    def get_routes(self, row: int) -> list[list[int]]:
        """Return the route from `row` to each of its sinks, as rows including both endpoints."""
        if self.first_routes[1][row] <= 0:
            return []
        routes = self.service.routes(self.design.sensors.id[row])
        return [find_rows(self.design, map(str, route)) for route in routes]

    @cached_property
    def colours(self) -> NDArray[np.intp]:
        """The colour index of each sensor's area. Adjacent areas differ if there are enough colours."""
        count, colour = len(self.sinks), np.full(len(self.design.sensors) + 1, -1)
        colour[self.sinks] = np.arange(count)
        area = colour[self.first_routes[0]]
        first, second = area[self.link_set.source], area[self.link_set.target]
        border = (first != second) & (first >= 0) & (second >= 0)
        near, far = self._find_nearest_sinks()
        # Adjacent areas weigh more than areas that are only close.
        weight = np.append(np.full(border.sum(), _NEIGHBOUR_SINK_COUNT), np.ones(len(near)))
        endpoints = np.append(first[border], near), np.append(second[border], far)
        adjacency = csr_array((weight, endpoints), shape=(count, count))
        colour[self.sinks] = _colour_greedily(csr_array(adjacency + adjacency.T))
        return colour[self.first_routes[0]]

    def _find_nearest_sinks(self) -> tuple[Indices, Indices]:
        sensors, count = self.design.sensors, len(self.sinks)
        if count < 2:
            return self.sinks[:0], self.sinks[:0]

        plane = Projection.from_design(self.design).to_plane(sensors.x[self.sinks], sensors.y[self.sinks])
        points, neighbour_count = np.column_stack(plane), min(count, _NEIGHBOUR_SINK_COUNT + 1)
        return np.arange(count).repeat(neighbour_count), np.ravel(
            KDTree(points).query(points, neighbour_count)[1]
        )


def _colour_greedily(adjacency: csr_array) -> list[int]:
    """Return a greedy colouring. Ties are broken by area index, so an edit changes few colours."""
    starts, neighbours, weights = (
        column.tolist() for column in (adjacency.indptr, adjacency.indices, adjacency.data)
    )
    colours: list[int] = []
    for area in range(len(starts) - 1):
        conflicts = [0.0] * COLOUR_COUNT
        for index in range(starts[area], starts[area + 1]):
            if neighbours[index] < area:
                conflicts[colours[neighbours[index]]] += weights[index]
        preferred = area % COLOUR_COUNT
        conflicts = conflicts[preferred:] + conflicts[:preferred]
        colours.append((preferred + conflicts.index(min(conflicts))) % COLOUR_COUNT)
    return colours
