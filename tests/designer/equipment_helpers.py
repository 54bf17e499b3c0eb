"""Small random designs with equipment, and brute-force reference implementations of their links and plans."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, product

import networkx as nx

import solver
from designer.model.catalogue import DeviceModel
from designer.model.design import Design, LinkEdit, Sensors, Wall
from designer.model.settings import LinkBudget, Requirement
from designer.radio import compute_range

# Its range is about 10 m, and 10 dB multiply that by about 2.15.
BUDGET = LinkBudget(0, -80, 2400, 3.0, 10)


def create_random_design(seed, sensors=6, sites=3, repeaters=True):
    rng = random.Random(seed)
    size, by_budget = sensors + sites, rng.random() < 0.4

    def create_model(name, role):
        range_arguments = rng.choice(
            [{"radius": rng.choice([7, 12, 18])}, {"gain": rng.choice([-2, 3, 6])}, {}]
        )
        capacity = rng.choice([None, None, 2, 4]) if role == "gateway" else None
        return DeviceModel(name, rng.choice([0.1, 1, 2, 5]), role, capacity=capacity, **range_arguments)

    catalogue = (
        create_model("A", "gateway"),
        create_model("B", rng.choice(["gateway", "repeater"]) if repeaters else "gateway"),
    )
    table = Sensors.from_columns(
        id=[f"s{row}" for row in range(size)],
        x=[rng.uniform(0, 26) for _ in range(size)],
        y=[rng.uniform(0, 16) for _ in range(size)],
        is_site=[row >= sensors for row in range(size)],
        importance=[rng.choice([1, 1, 2, 0]) for _ in range(size)],
        site_cost=[rng.choice([0, 0.2, 1]) for _ in range(size)],
        forwards=[rng.random() < 0.8 for _ in range(size)],
        sink_rule=[rng.choice(["allowed"] * 6 + ["forbidden"]) for _ in range(size)],
    )
    if rng.random() < 0.3:
        table = table.with_values(
            [rng.randrange(size)], installed_model=rng.choice("AB"), sink_rule="allowed"
        )
    if rng.random() < 0.2:
        table = table.with_values([0], radius=15)
    rules = {"max_hops": rng.choice([None, 1, 2, 3]), "redundancy": rng.choice([1, 1, 1, 2])}
    return Design(
        table,
        radius=10,
        link_budget=BUDGET if by_budget else None,
        walls=(Wall(13, -1, 13, 9, "brick", 5),) * (rng.random() < 0.3),
        link_edits={("s0", f"s{size - 1}"): LinkEdit(rng.choice(["added", "blocked"]))}
        if rng.random() < 0.3
        else {},
        star=rng.random() < 0.4,
        catalogue=catalogue,
        requirement=Requirement(
            Fraction(rng.choice([0, 1, 1, 2]), 2), rng.choice(["links", "links", "both"]), True
        ).with_values(**rules),
    )


def with_random_devices(design, seed):
    rng, rows = random.Random(seed), range(len(design.sensors))
    planned = [rng.choice([None, None, "A", "B"]) for _ in rows]
    return replace(design, sensors=design.sensors.with_values(rows, planned_model=planned))


def compute_expected_arcs(design, devices):
    """The directions that can carry data, as pairs of ids. `devices` has the model on each row."""
    table, by_name = design.sensors, {model.name: model for model in design.catalogue}
    shared = compute_range(design.link_budget) if design.link_budget else design.radius

    def compute_device_range(*names):
        models = [by_name[name] for name in names]
        if design.link_budget and all(model.radius is None for model in models):
            return shared * 10 ** (sum(model.gain or 0 for model in models) / 30)
        return max(model.radius or shared * 10 ** ((model.gain or 0) / 30) for model in models)

    present = [row for row in range(len(table)) if row in devices or not table.is_site[row]]
    result = set()
    for first, second in product(present, repeat=2):
        if first == second:
            continue
        (x1, x2), (y1, y2) = table.x[[first, second]], table.y[[first, second]]
        required_range = math.hypot(x2 - x1, y2 - y1)
        if design.walls and (x1 - 13) * (x2 - 13) < 0 and y1 + (y2 - y1) * (13 - x1) / (x2 - x1) <= 9:
            required_range *= 10 ** (5 / 30)
        ranges = [
            compute_device_range(devices[row])
            for row, far in ((first, second), (second, first))
            if row in devices and not table.is_site[far]
        ]
        if first in devices and second in devices:
            ranges.append(compute_device_range(devices[first], devices[second]))
        if not (design.star or table.is_site[first] or table.is_site[second]):
            ranges.append(shared if math.isnan(table.radius[first]) else table.radius[first])
        edit = design.link_edits.get(tuple(sorted(table.id[[first, second]])), LinkEdit()).state
        linked = ranges and edit != "blocked" and (edit == "added" or required_range <= max(ranges))
        if linked and is_useful_arc(design, devices, first, second):
            result.add((table.id[first], table.id[second]))
    return result


def is_forwarder(design, devices, row):
    repeater = row in devices and design.catalogue[design.find_model_index(devices[row])].role == "repeater"
    return bool(
        repeater or (design.sensors.forwards[row] and not design.sensors.is_site[row] and not design.star)
    )


def is_gateway(design, devices, row):
    return row in devices and design.catalogue[design.find_model_index(devices[row])].role == "gateway"


def is_useful_arc(design, devices, sender, receiver):
    """Return whether the arc can carry data: a non-forwarding gateway sends nothing, and only gateways and
    forwarders receive.
    """
    sends = is_forwarder(design, devices, sender) or not is_gateway(design, devices, sender)
    return sends and (is_forwarder(design, devices, receiver) or is_gateway(design, devices, receiver))


def is_feasible(design, devices, left_out):
    table, graph = design.sensors, nx.DiGraph()
    for row, name in enumerate(table.id):
        if row in devices or not table.is_site[row]:
            capacity = (
                design.catalogue[design.find_model_index(devices[row])].capacity if row in devices else None
            )
            importance = 0 if row in left_out else table.importance[row]
            graph.add_node(
                name,
                importance=importance,
                forwards=is_forwarder(design, devices, row),
                sink_capacity=capacity,
            )
    graph.add_edges_from(compute_expected_arcs(design, devices))
    sinks, requirement = (
        [table.id[row] for row in devices if is_gateway(design, devices, row)],
        design.requirement,
    )
    robust = (
        solver.persistence(graph, sinks, requirement.attack, protect_sinks=requirement.protect_sinks).value
        >= requirement.alpha
    )
    # Once a model has a capacity, every sensor needs service, also from the other models.
    limited = any(model.capacity for model in design.catalogue)
    rules = replace(requirement.rules, capacity=len(table)) if limited else requirement.rules
    return robust and not solver.service(graph, sinks, rules).broken


def compute_optimal_cost(design):
    """Return the minimum cost of a plan on the sites, or None."""
    table = design.sensors
    installed = {row: name for row, name in enumerate(table.installed_model) if name}
    free = [row for row in range(len(table)) if table.is_site[row] and row not in installed]
    important = [row for row in range(len(table)) if table.importance[row]]
    max_excluded_importance = (1 - design.requirement.rules.serve) * int(table.importance.sum())
    left_outs = [
        rows
        for size in range(3)
        for rows in combinations(important, size)
        if table.importance[list(rows)].sum() <= max_excluded_importance
    ]
    plans = []
    for models in product([None, *design.catalogue], repeat=len(free)):
        new = {row: model for row, model in zip(free, models, strict=True) if model}
        if not any(
            model.role == "gateway" and table.sink_rule[row] == "forbidden" for row, model in new.items()
        ):
            cost = sum(
                Fraction(str(model.price)) + Fraction(str(table.site_cost[row])) for row, model in new.items()
            )
            plans.append((cost, installed | {row: model.name for row, model in new.items()}))
    plans.sort(key=lambda plan: plan[0])
    return next(
        (cost for cost, devices in plans if any(is_feasible(design, devices, rows) for rows in left_outs)),
        None,
    )
