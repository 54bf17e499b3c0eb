"""The delivery, battery life and relay load of a design's present sinks."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

import solver
from designer.model.design import Design, Floats, Indices
from designer.planning import loads
from designer.planning.areas import ServiceAreas
from designer.radio.pairs import encode_pairs
from designer.radio.uplink import UplinkRadio
from solver.control import Deadline, Stop
from solver.traffic import lora, mesh, star


@dataclass(frozen=True, eq=False)
class Traffic:
    """`columns` has values by row, with NaN for none. `critical` are the rows that limit the `lifetime`.

    A lifetime is in years, and infinite without batteries. `route_lifetime` is that of the plan's own routes.
    Only a star has a `delivery`, `margins` by gateway and enabled row, and `gateway_load` by id.
    """

    design: Design
    columns: dict[str, Floats]
    lifetime: float
    route_lifetime: float
    critical: Indices
    delivery: star.Delivery | None = None
    margins: Floats | None = None
    gateway_load: dict[str, float] = field(default_factory=dict)

    @property
    def packets_lost(self) -> dict[str, float] | None:
        """The shares of the packets, by the cause of their loss at the strongest gateway."""
        if self.delivery is None:
            return None
        sensors = self.design.sensors
        totals = self.delivery.outcomes[~sensors.left_out[sensors.enabled]].sum(axis=0)
        return dict(zip(star.LOSS_CAUSES, (totals[1:] / max(1, int(totals.sum()))).tolist(), strict=True))

    def find_broken_rules(self) -> tuple[solver.BrokenRule, ...]:
        """Check the rules of a star. `solver.service` checks those of a mesh."""
        rules, sensors, broken = self.design.requirement.rules, self.design.sensors, []
        if (
            self.delivery
            and rules.delivery_ratio
            and not self.delivery.meets_target(float(rules.delivery_ratio))
        ):
            rows = (self.columns["delivery"] < float(rules.delivery_ratio)) & ~sensors.left_out
            broken.append(solver.BrokenRule("delivery_ratio", tuple(sensors.id[rows])))
        if self.delivery and rules.battery_life and self.lifetime < rules.battery_life:
            rows = (self.columns["battery_life"] < rules.battery_life) & (self.design.roles.importance > 0)
            broken.append(solver.BrokenRule("battery_life", tuple(sensors.id[rows])))
        return tuple(broken)

    def to_dict(self) -> dict[str, Any]:
        """Return the keys of `analyze` and `select`."""
        return {
            "delivery_ratio": self.delivery and self.delivery.ratio,
            "lifetime": self.lifetime if self.lifetime < math.inf else None,
            "route_lifetime": self.route_lifetime if self.route_lifetime < math.inf else None,
            "critical_sensors": self.design.sensors.id[self.critical].tolist(),
        }

    def estimate_delivery(self, interval_factor: float, packets: int, stop: Stop | None = None) -> float:
        """Return the delivery ratio of a star with every report interval multiplied by `interval_factor`."""
        assert self.margins is not None
        load, sensors = loads.build_star_load(self.design), self.design.sensors
        scaled, counted = replace(load, rate=load.rate / interval_factor), ~sensors.left_out[sensors.enabled]
        return star.simulate_star(scaled, self.margins, counted, packets=packets, stop=stop).ratio


def can_evaluate_traffic(design: Design) -> bool:
    has_senders = design.has_traffic and bool(loads.get_rates(design).any())
    return has_senders and loads.find_traffic_error(design) is None


def simulate_star_traffic(
    design: Design,
    *,
    packets: int | None = None,
    seed: int = 0,
    stop: Stop | None = None,
    delivery: star.Delivery | None = None,
) -> Traffic:
    """Evaluate a star. A selection passes its own `delivery`, which this simulation would only repeat."""
    sensors, load, radio = design.sensors, loads.build_star_load(design), UplinkRadio(design)
    rows, gateways = np.flatnonzero(sensors.enabled), np.flatnonzero(sensors.sink & sensors.enabled)
    margins: Floats = np.empty((len(gateways), len(rows)), np.float32)
    for index, host in enumerate(gateways.tolist()):
        Deadline(stop=stop).raise_if_stopped()
        margins[index] = radio.compute_margins(rows, host, design.roles.model[host])
    required = design.requirement.rules.delivery_ratio
    delivery = delivery or star.simulate_star(
        load,
        margins,
        ~sensors.left_out[rows],
        packets=packets,
        target=float(required) if required else None,
        seed=seed,
        stop=stop,
    )
    factor, sent = lora.assign_spreading_factors(load, margins), delivery.outcomes.sum(axis=1)
    battery = np.where(sensors.sink, 0, loads.get_batteries(design))[rows]
    lives = lora.compute_battery_lives(load, battery, loads.get_currents(design))
    values = {
        "delivery": delivery.outcomes[:, 0] / np.where(sent > 0, sent, np.nan),
        "spreading_factor": np.where(load.rate > 0, factor + 7, np.nan),
        "airtime": np.where(load.rate > 0, load.airtime[np.arange(len(rows)), factor], np.nan),
        "battery_life": np.where(battery > 0, lives[np.arange(len(rows)), factor], np.nan),
    }
    columns = {name: np.full(len(sensors), np.nan) for name in values}
    for name, column in values.items():
        columns[name][rows] = column
    lifetime, critical = _find_shortest_life(design, columns["battery_life"])
    gateway_load = star.compute_gateway_loads(load, margins, factor).tolist()
    by_id = dict(zip(sensors.id[gateways], gateway_load, strict=True))
    return Traffic(design, columns, lifetime, lifetime, critical, delivery, margins, by_id)


def compute_mesh_traffic(areas: ServiceAreas, network: solver.Network, stop: Stop | None = None) -> Traffic:
    design, sensors = areas.design, areas.design.sensors
    load = loads.build_mesh_load(design, np.ones(len(sensors), bool))
    is_sender = (design.roles.importance > 0) & sensors.enabled & ~sensors.sink
    forwarded = _sum_over_routes(areas, load.duty_cycle * is_sender)
    lives = load.currents.compute_battery_life(load.battery, load.duty_cycle + forwarded, forwarded)
    columns = {
        "airtime": np.where(load.duty_cycle > 0, loads.compute_mesh_airtimes(design), np.nan),
        "battery_life": np.where((load.battery > 0) & ~sensors.sink, lives, np.nan),
        "relay_load": np.where(
            design.roles.active & ~sensors.sink, _sum_over_routes(areas, is_sender.astype(float)), np.nan
        ),
    }
    lifetime, critical = mesh.compute_lifetime(network, network.to_mask(design.sinks), Deadline(stop=stop))
    is_used = (is_sender & (areas.first_routes[1] > 0)) | (forwarded > 0)
    route_lifetime = float(lives[is_used].min(initial=math.inf))
    return Traffic(design, columns, lifetime, route_lifetime, np.flatnonzero(design.roles.active)[critical])


def _find_shortest_life(design: Design, lives: Floats) -> tuple[float, Indices]:
    lives = np.where(design.roles.importance > 0, np.fmin(lives, math.inf), math.inf)
    shortest = float(lives.min(initial=math.inf))
    return shortest, np.flatnonzero((lives == shortest) & (lives < math.inf))


def _sum_over_routes(areas: ServiceAreas, amounts: Floats) -> Floats:
    """Return for each row the sum of the `amounts` of the sensors whose first route passes through it."""
    (sender, receiver, sink), (first_sink, hops, _) = areas.route_links, areas.first_routes
    codes, totals = encode_pairs(sender, sink), np.zeros(len(amounts))
    order, sources = np.argsort(codes), np.flatnonzero((amounts > 0) & (hops > 1))
    current = sources
    for hop in range(1, hops.max(initial=0)):
        sources, current = sources[hops[sources] > hop], current[hops[sources] > hop]
        current = receiver[
            order[np.searchsorted(codes, encode_pairs(current, first_sink[sources]), sorter=order)]
        ]
        totals += np.bincount(current, amounts[sources], len(amounts))
    return totals
