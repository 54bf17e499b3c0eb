"""The candidate devices that a plan may select, and the links that each would add."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from solver.equipment import Equipment, find_strongest_links
from solver.network import Network
from solver.network_values import is_in_sorted
from solver.weights import Indices, Mask, Weights


class Arcs(NamedTuple):
    """One-way links between *ends*.

    An end is a row of the network, or the network's size plus a candidate.
    """

    sender: Indices
    receiver: Indices
    attack_cost: Weights

    def select_arcs(self, arcs: Mask | Indices) -> Self:
        return type(self)(self.sender[arcs], self.receiver[arcs], self.attack_cost.select_rows(arcs))

    def reverse_arcs(self) -> Self:
        return type(self)(self.receiver, self.sender, self.attack_cost)

    @classmethod
    def concatenate(cls, *parts: Arcs) -> Self:
        senders, receivers, costs = zip(*parts, strict=True)
        return cls(np.concatenate(senders), np.concatenate(receivers), Weights.concatenate(*costs))


@dataclass(frozen=True, eq=False)
class CandidateSet:
    """The candidates that a plan may take are `possible`. The `fixed` ones among them are in every plan."""

    network: Network
    equipment: Equipment
    possible: Mask
    fixed: Mask

    @classmethod
    def from_equipment(cls, network: Network, equipment: Equipment) -> Self:
        """Apply the installed devices and the rows' `sink_rule`, which speaks of gateways only."""
        host, is_gateway = equipment.host, equipment.is_gateway
        is_taken = np.isin(host, host[equipment.installed])
        is_allowed = np.where(is_gateway, ~network.forbidden[host], ~network.required[host])
        possible = equipment.installed | (is_allowed & ~is_taken)
        gateways = np.bincount(host[possible & is_gateway], minlength=network.size)
        if (without_gateway := network.required & (gateways == 0)).any():
            raise ValueError(
                f"{network.keys[without_gateway.argmax()]!r} must be a sink, but no gateway can go there"
            )
        is_only_way = possible & network.required[host] & (gateways[host] == 1)
        return cls(network, equipment, possible, equipment.installed | is_only_way)

    @cached_property
    def sensor_arcs(self) -> Arcs:
        link, sender, receiver = self.network.get_arcs()
        return Arcs(sender, receiver, self.network.link_attack_cost.select_rows(link))

    @cached_property
    def device_arcs(self) -> Arcs:
        """Both directions of each link that a possible candidate adds between unlinked rows."""
        equipment, rows = self.equipment, self.network.size
        reach = equipment.reach.select_links(self.possible[equipment.reach.candidate])
        to_sensors = self._deduplicate_arcs(Arcs(rows + reach.candidate, reach.other, reach.attack_cost))
        links = equipment.device_links
        links = links.select_links(self.possible[links.candidate] & self.possible[links.other])
        low, high = np.minimum(links.candidate, links.other), np.maximum(links.candidate, links.other)
        between = self._deduplicate_arcs(Arcs(rows + low, rows + high, links.attack_cost))
        between = between.select_arcs(
            ~self._is_matched(between, to_sensors) & ~self._is_matched(between.reverse_arcs(), to_sensors)
        )
        arcs = Arcs.concatenate(to_sensors, to_sensors.reverse_arcs(), between, between.reverse_arcs())
        if not len(self.network.source):
            return arcs
        local, row_of = self.sensor_arcs, self.row_of_endpoint
        return arcs.select_arcs(
            ~is_in_sorted(
                self._encode_arcs(row_of[arcs.sender], row_of[arcs.receiver]),
                self._encode_arcs(local.sender, local.receiver),
            )
        )

    @cached_property
    def row_of_endpoint(self) -> Indices:
        return np.append(np.arange(self.network.size), self.equipment.host)

    @cached_property
    def has_links(self) -> Mask:
        """The candidates that add any link."""
        marked = np.zeros(len(self.row_of_endpoint), bool)
        marked[self.device_arcs.sender] = marked[self.device_arcs.receiver] = True
        return marked[self.network.size :]

    @cached_property
    def is_plain_sink(self) -> Mask:
        """The gateways that are their row's only candidate, and add no link.

        Such a one just makes its row a sink.
        """
        host = self.equipment.host
        is_alone = np.bincount(host[self.possible], minlength=self.network.size)[host] == 1
        return np.asarray(self.possible & self.equipment.is_gateway & is_alone & ~self.has_links)

    def copy_onto_candidates(self, arcs: Arcs, candidates: Mask) -> Arcs:
        """For each arc into a row, the same arc into each of the marked candidates on that row."""
        marked = np.flatnonzero(candidates)
        marked = marked[np.argsort(self.equipment.host[marked], kind="stable")]
        on_end = np.bincount(self.equipment.host[marked], minlength=len(self.row_of_endpoint))
        arcs = arcs.select_arcs(on_end[arcs.receiver] > 0)
        counts, first = on_end[arcs.receiver], (np.cumsum(on_end) - on_end)[arcs.receiver]
        copies = arcs.select_arcs(np.repeat(np.arange(len(counts)), counts))
        index = np.arange(len(copies.sender)) + np.repeat(first - (np.cumsum(counts) - counts), counts)
        return copies._replace(receiver=self.network.size + marked[index])

    def _encode_arcs(self, sender: Indices, receiver: Indices) -> Indices:
        return sender * len(self.row_of_endpoint) + receiver

    def _deduplicate_arcs(self, arcs: Arcs) -> Arcs:
        """Keep the strongest of the arcs between the same ends, and sort them."""
        return arcs.select_arcs(
            find_strongest_links(self._encode_arcs(arcs.sender, arcs.receiver), arcs.attack_cost)
        )

    def _is_matched(self, between: Arcs, to_sensors: Arcs) -> Mask:
        """Whether the sender reaches the receiving candidate's sensor anyway, by a link that is no weaker."""
        if not len(to_sensors.sender):
            return np.zeros(len(between.sender), bool)
        known, queried = (
            self._encode_arcs(to_sensors.sender, to_sensors.receiver),
            self._encode_arcs(between.sender, self.row_of_endpoint[between.receiver]),
        )
        index = np.minimum(np.searchsorted(known, queried), len(known) - 1)
        both, count = (
            Weights.concatenate(to_sensors.attack_cost.select_rows(index), between.attack_cost),
            len(index),
        )
        no_weaker = both.infinite[:count] | (
            ~both.infinite[count:] & (both.units[:count] >= both.units[count:])
        )
        return np.asarray((known[index] == queried) & no_weaker)
