"""The network as frozen arrays, from and to networkx."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
lazy import networkx as nx

from solver.attributes import (
    ATTACK_COST,
    ENABLED,
    FORWARDS,
    HARDEN_COST,
    IMPORTANCE,
    SINK_CAPACITY,
    SINK_COST,
    SINK_RULE,
)
from solver.fields import Field
from solver.loads import MeshLoad
from solver.network_values import (
    check_endpoints,
    encode_pairs,
    merge_parallel_links,
    read_capacities,
    read_flag,
    read_node_positions,
    read_positions,
    read_weights,
    validate_attribute,
)
from solver.weights import Floats, Indices, Mask, Weights

type Key = Any
"""The identifier of a sensor: any networkx node key."""

type NetworkLike = "Network | nx.Graph[Any]"


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Sensors and links with exact weights.

    In the paper's symbols, `importance` is d, `sink_cost` is c, and the attack costs are s. `source` and
    `target` are row indices. There are no loops and no parallel links. A sensor whose `forwards` is false is
    an end device. `sink_capacity` is NaN where the rules' capacity applies. `positions` holds x and y for
    each sensor, or longitude and latitude if `geographic`, and NaN where unknown.
    """

    keys: tuple[Key, ...]
    source: Indices
    target: Indices
    directed: bool
    importance: Weights
    sink_cost: Weights
    node_attack_cost: Weights
    node_harden_cost: Weights
    link_attack_cost: Weights
    link_harden_cost: Weights
    required: Mask
    forbidden: Mask
    forwards: Mask = field(default_factory=lambda: np.array(True))
    sink_capacity: Floats = field(default_factory=lambda: np.array(np.nan))
    positions: Floats = field(default_factory=lambda: np.array(np.nan))
    geographic: bool = False
    load: MeshLoad | None = None

    def __post_init__(self) -> None:
        for name in ("forwards", "sink_capacity"):
            object.__setattr__(self, name, np.broadcast_to(getattr(self, name), self.size))
        object.__setattr__(self, "positions", np.broadcast_to(self.positions, (self.size, 2)))
        for array in (self.source, self.target, self.required, self.forbidden):
            array.setflags(write=False)

    def __repr__(self) -> str:
        return f"<Network of {self.size} sensors and {len(self.source)} links>"

    @classmethod
    def from_arrays(
        cls,
        keys: Sequence[Key],
        source: ArrayLike,
        target: ArrayLike,
        *,
        directed: bool = False,
        importance: Any = IMPORTANCE.default,
        sink_cost: Any = SINK_COST.default,
        node_attack_cost: Any = ATTACK_COST.default,
        node_harden_cost: Any = HARDEN_COST.default,
        link_attack_cost: Any = ATTACK_COST.default,
        link_harden_cost: Any = HARDEN_COST.default,
        required: ArrayLike = False,
        forbidden: ArrayLike = False,
        forwards: ArrayLike = True,
        sink_capacity: Any = None,
        positions: ArrayLike | None = None,
        geographic: bool = False,
    ) -> Self:
        """Build a network from links between row indices. A weight is a scalar or one value for each item.

        Loops are dropped. Parallel links are merged: their attack costs add up, and the lowest harden cost
        applies.
        """
        names = tuple(keys)
        size, tails, heads = len(names), np.array(source, np.intp), np.array(target, np.intp)
        check_endpoints(names, tails, heads)

        def read_sensor_weights(values: Any, attribute: Field) -> Weights:
            return read_weights(values, size, attribute, lambda row: f"sensor {names[row]!r}")

        def read_link_weights(values: Any, attribute: Field) -> Weights:
            return read_weights(
                values, len(tails), attribute, lambda row: f"link {names[tails[row]]!r}–{names[heads[row]]!r}"
            )

        is_required, is_forbidden = np.full(size, required, bool), np.full(size, forbidden, bool)
        if (is_required & is_forbidden).any():
            raise ValueError(
                f"sensor {names[(is_required & is_forbidden).argmax()]!r} is both required and forbidden"
            )
        retained, attack_cost, harden_cost = merge_parallel_links(
            encode_pairs(tails, heads, size, directed),
            read_link_weights(link_attack_cost, ATTACK_COST),
            read_link_weights(link_harden_cost, HARDEN_COST),
        )
        return cls(
            keys=names,
            source=tails[retained],
            target=heads[retained],
            directed=directed,
            importance=read_sensor_weights(importance, IMPORTANCE),
            sink_cost=read_sensor_weights(sink_cost, SINK_COST),
            node_attack_cost=read_sensor_weights(node_attack_cost, ATTACK_COST),
            node_harden_cost=read_sensor_weights(node_harden_cost, HARDEN_COST),
            link_attack_cost=attack_cost,
            link_harden_cost=harden_cost,
            required=is_required,
            forbidden=is_forbidden,
            forwards=np.full(size, forwards, bool),
            sink_capacity=read_capacities(sink_capacity, names),
            positions=read_positions(positions, names, geographic),
            geographic=geographic,
        )

    @classmethod
    def from_networkx(cls, graph: nx.Graph[Any]) -> Self:
        """Read any networkx graph, without the nodes whose `enabled` is false.

        Nodes may have `importance`, `sink_cost`, `attack_cost`, `harden_cost`, `sink_rule`, `forwards` and
        `sink_capacity`, and edges `attack_cost` and `harden_cost`. A missing weight is 1. Positions are
        `lat` and `lon` if any node has those, and else `x` and `y`.
        """
        nodes = {key: data for key, data in graph.nodes(data=True) if read_flag(key, data, ENABLED)}
        row = {key: number for number, key in enumerate(nodes)}
        edges = [edge for edge in graph.edges(data=True) if edge[0] in row and edge[1] in row]

        def get_node_values(attribute: Field) -> list[Any]:
            return [data.get(attribute.name, attribute.default) for data in nodes.values()]

        def get_edge_values(attribute: Field) -> list[Any]:
            return [data.get(attribute.name, attribute.default) for _, _, data in edges]

        rules = [
            validate_attribute(key, SINK_RULE, rule)
            for key, rule in zip(nodes, get_node_values(SINK_RULE), strict=True)
        ]
        positions, geographic = read_node_positions(list(nodes.values()))
        return cls.from_arrays(
            list(nodes),
            [row[edge[0]] for edge in edges],
            [row[edge[1]] for edge in edges],
            directed=graph.is_directed(),
            importance=get_node_values(IMPORTANCE),
            sink_cost=get_node_values(SINK_COST),
            node_attack_cost=get_node_values(ATTACK_COST),
            node_harden_cost=get_node_values(HARDEN_COST),
            link_attack_cost=get_edge_values(ATTACK_COST),
            link_harden_cost=get_edge_values(HARDEN_COST),
            required=[rule == "required" for rule in rules],
            forbidden=[rule == "forbidden" for rule in rules],
            forwards=[read_flag(key, data, FORWARDS) for key, data in nodes.items()],
            sink_capacity=get_node_values(SINK_CAPACITY),
            positions=positions,
            geographic=geographic,
        )

    def to_networkx(self) -> nx.Graph[Any]:
        """Return the network as a graph, with `Fraction` weights."""
        graph: nx.Graph[Any] = nx.DiGraph() if self.directed else nx.Graph()
        for row, key in enumerate(self.keys):
            graph.add_node(
                key,
                importance=self.importance[row],
                sink_cost=self.sink_cost[row],
                attack_cost=self.node_attack_cost[row],
                harden_cost=self.node_harden_cost[row],
                sink_rule=self._get_sink_rule(row),
            )
            if not self.forwards[row]:
                graph.nodes[key]["forwards"] = False
            if (capacity := float(self.sink_capacity[row])) >= 0:
                graph.nodes[key]["sink_capacity"] = int(capacity) if capacity.is_integer() else capacity
            if np.isfinite(self.positions[row]).all():
                names = ("lon", "lat") if self.geographic else ("x", "y")
                graph.nodes[key].update(zip(names, self.positions[row].tolist(), strict=True))
        for row, endpoints in enumerate(
            zip(self.get_keys(self.source), self.get_keys(self.target), strict=True)
        ):
            graph.add_edge(
                *endpoints, attack_cost=self.link_attack_cost[row], harden_cost=self.link_harden_cost[row]
            )
        return graph

    def _get_sink_rule(self, row: int) -> str:
        if self.required[row]:
            return "required"
        return "forbidden" if self.forbidden[row] else "allowed"

    @property
    def size(self) -> int:
        """The number of sensors."""
        return len(self.keys)

    @cached_property
    def _row_by_key(self) -> dict[Key, int]:
        return {key: row for row, key in enumerate(self.keys)}

    def __contains__(self, key: object) -> bool:
        return isinstance(key, Hashable) and key in self._row_by_key

    def to_mask(self, keys: Iterable[Key]) -> Mask:
        """Return the row mask of `keys`. A string that is itself a key counts as one key."""
        if isinstance(keys, str) and keys in self:
            keys = [keys]
        mask = np.zeros(self.size, bool)
        try:
            mask[[self._row_by_key[key] for key in keys]] = True
        except KeyError as error:
            raise ValueError(f"sensor {error.args[0]!r} is not in the network, or is disabled") from None
        except TypeError:
            raise ValueError(f"{keys!r} is not a collection of sensors") from None
        return mask

    def get_row(self, key: Key) -> int:
        if key not in self:
            raise ValueError(f"sensor {key!r} is not in the network, or is disabled")
        return self._row_by_key[key]

    def get_positioned_rows(self, purpose: str) -> Indices:
        """Return the rows that have a position.

        If there are none, raise a ValueError that names `purpose`.
        """
        rows = np.flatnonzero(np.isfinite(self.positions).all(axis=1))
        if self.size and not len(rows):
            raise ValueError(f"{purpose} needs positions, and no sensor has one")
        return rows

    def without_importance(self, rows: Mask) -> Self:
        importance = self.importance
        return replace(
            self, importance=Weights(importance.units * ~rows, importance.denominator, importance.infinite)
        )

    def select_links(self, links: Mask) -> Self:
        return replace(
            self,
            source=self.source[links],
            target=self.target[links],
            link_attack_cost=self.link_attack_cost.select_rows(links),
            link_harden_cost=self.link_harden_cost.select_rows(links),
        )

    def select_rows(self, rows: Mask) -> Self:
        """Return the subnetwork induced by the mask `rows`."""
        network, number = self.select_links(rows[self.source] & rows[self.target]), np.cumsum(rows) - 1
        return replace(
            network,
            keys=self.get_keys(rows),
            source=number[network.source],
            target=number[network.target],
            importance=self.importance.select_rows(rows),
            sink_cost=self.sink_cost.select_rows(rows),
            node_attack_cost=self.node_attack_cost.select_rows(rows),
            node_harden_cost=self.node_harden_cost.select_rows(rows),
            required=self.required[rows],
            forbidden=self.forbidden[rows],
            forwards=self.forwards[rows],
            sink_capacity=self.sink_capacity[rows],
            positions=self.positions[rows],
            load=self.load and self.load.select_rows(rows),
        )

    def get_keys(self, rows: ArrayLike) -> tuple[Key, ...]:
        """Return the keys of `rows`, given as indices or as a mask."""
        index = np.asarray(rows)
        numbers = np.flatnonzero(index) if index.dtype == bool else index
        return tuple(map(self.keys.__getitem__, numbers.tolist()))

    def get_arcs(self, sinks: Mask | None = None) -> tuple[Indices, Indices, Indices]:
        """Return the link, tail and head of each arc.

        With `sinks`, omit arcs into end devices that are not sinks.
        """
        link, tail, head = np.arange(len(self.source)), self.source, self.target
        if not self.directed:
            link, tail, head = np.tile(link, 2), np.append(tail, head), np.append(head, tail)
        used = slice(None) if sinks is None or self.forwards.all() else (self.forwards | sinks)[head]
        return link[used], tail[used], head[used]

    def find_components(self) -> tuple[int, Indices]:
        """Return the number of weakly connected components, and the component label of each sensor."""
        return find_components(self.size, self.source, self.target)


def as_network(network: NetworkLike) -> Network:
    if not isinstance(network, Network) and not hasattr(network, "is_directed"):
        raise ValueError(f"the network must be a Network or a networkx graph, not {type(network).__name__}")
    return network if isinstance(network, Network) else Network.from_networkx(network)


def find_components(size: int, tail: Indices, head: Indices) -> tuple[int, Indices]:
    """Return the number of connected components, and each vertex's label, in order of first vertex.

    This is hooking with pointer jumping (Shiloach and Vishkin). SciPy's routine takes longer to import than
    most networks take here, and holds the GIL.
    """
    root = np.arange(size)
    while len(tail):
        np.minimum.at(root, np.maximum(tail, head), np.minimum(tail, head))
        while not np.array_equal(grandparent := root[root], root):
            root = grandparent
        tail, head = root[tail], root[head]
        tail, head = tail[is_crossing := tail != head], head[is_crossing]
    label = np.cumsum(root == np.arange(size))
    return int(label[-1]) if size else 0, label[root] - 1


def split_connected_sets(inside: Mask, tail: Indices, head: Indices) -> list[Indices]:
    """Return the connected components of the subgraph induced by the mask `inside`."""
    retained = inside[tail] & inside[head]
    vertices = np.flatnonzero(inside)
    label = find_components(len(inside), tail[retained], head[retained])[1][vertices]
    order = np.argsort(label, kind="stable")
    return np.split(vertices[order], np.flatnonzero(np.diff(label[order])) + 1) if len(vertices) else []
