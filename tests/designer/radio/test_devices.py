"""The links of gateways and repeaters."""

import random
from dataclasses import replace

import numpy as np
import pytest

from designer.analysis.link import analyze_link
from designer.geo import projection
from designer.model import edits, limits
from designer.model.catalogue import DeviceModel
from designer.model.design import Design, Links, Sensors
from designer.model.errors import InputError
from designer.planning.networks import SelectionInput, build_network
from designer.radio import LinkLimitError, compute_links, update_links
from tests.designer import equipment_helpers


def get_devices(design):
    named = zip(design.sensors.installed_model, design.sensors.planned_model, strict=True)
    return {
        row: installed or planned for row, (installed, planned) in enumerate(named) if installed or planned
    }


def get_arcs(design, link_set):
    endpoints = set(zip(link_set.source.tolist(), link_set.target.tolist(), strict=True))
    return endpoints if link_set.directed else endpoints | {(other, one) for one, other in endpoints}


def test_the_links_are_those_of_a_plain_loop():
    for seed in range(300):
        design = equipment_helpers.with_random_devices(equipment_helpers.create_random_design(seed), seed)
        devices, ids = get_devices(design), design.sensors.id
        actual = get_arcs(design, compute_links(design))
        useful = {
            (ids[one], ids[other])
            for one, other in actual
            if equipment_helpers.is_useful_arc(design, devices, one, other)
        }
        assert useful == equipment_helpers.compute_expected_arcs(design, devices), seed


def test_the_offers_build_the_network_that_the_devices_have():
    for seed in range(150):
        design = replace(equipment_helpers.create_random_design(seed), mount="both")
        design = replace(
            design, link_budget=design.link_budget and replace(design.link_budget, cost_from_margin=True)
        )
        design = equipment_helpers.with_random_devices(
            edits.set_sensors(design, range(9), sink_rule="allowed"), seed
        )
        choice, devices, ids = SelectionInput.from_design(design), get_devices(design), design.sensors.id
        built = choice.equipment.network_with(
            choice.network, {ids[row]: name for row, name in devices.items()}
        )
        costs = []
        for network in (built, build_network(design)):
            graph = network.to_networkx().to_directed()
            rows = design.sensors.row_by_id
            useful = [
                edge
                for edge in graph.edges(data="attack_cost")
                if equipment_helpers.is_useful_arc(design, devices, rows[edge[0]], rows[edge[1]])
            ]
            costs.append(set(useful))
        assert costs[0] == costs[1], seed


def test_relinking_after_any_edit_gives_the_links_from_scratch():
    for seed in range(60):
        rng, design = (
            random.Random(seed),
            equipment_helpers.with_random_devices(equipment_helpers.create_random_design(seed), seed),
        )
        link_set = compute_links(design)
        for _ in range(8):
            change = rng.choice(
                [
                    {"x": rng.uniform(0, 26)},
                    {"planned_model": rng.choice([None, "A", "B"])},
                    {"sink": rng.random() < 0.5},
                    {"forwards": rng.random() < 0.5},
                    {"is_site": rng.random() < 0.5},
                    {"enabled": rng.random() < 0.5},
                    {"sink_rule": rng.choice(["allowed", "forbidden"])},
                ]
            )
            edited = edits.set_sensors(design, [rng.randrange(len(design.sensors))], **change)
            design, link_set = edited, update_links(design, link_set, edited)
            assert get_arcs(design, link_set) == get_arcs(design, compute_links(design)), (seed, change)


def test_the_explanation_of_a_link_agrees_with_the_links():
    for seed in range(40):
        design = replace(
            equipment_helpers.with_random_devices(equipment_helpers.create_random_design(seed), seed),
            link_edits={},
        )
        link_set, ids = compute_links(design), design.sensors.id
        for one, other in [(0, 7), (7, 8), (1, 2), (6, 3)]:
            result = analyze_link(design, ids[one], ids[other], link_set)
            if result.linked:
                assert result.margin >= 0 if result.reach is None else result.distance <= result.reach
            else:
                assert "spare." not in result.summary and (
                    "within" not in result.summary or "but" in result.summary
                )


def test_a_range_on_the_earth_ends_on_the_geodesic():
    lat = 50 + np.linspace(0.8989, 0.8992, 200)
    sensors = Sensors.from_columns(id=[str(row) for row in range(201)], x=8, y=[50, *lat]).with_values(
        [0], is_site=True, planned_model="Far"
    )
    design = Design(sensors, geographic=True, star=True, catalogue=(DeviceModel("Far", 1, radius=100_000),))
    within = projection.compute_distance(True, 8, 50, 8, lat) <= 100_000
    assert 0 < within.sum() < 200
    assert compute_links(design).target.tolist() == (np.flatnonzero(within) + 1).tolist()


def test_pairs_that_can_carry_nothing_count_towards_no_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINKS", 2_000)
    sensors = Sensors.from_columns(
        id=[str(row) for row in range(500)], x=np.arange(500), forwards=False, sink_rule="forbidden"
    )
    design = Design(sensors.with_values([0, 1], sink_rule="allowed"), radius=1_000)
    assert len(compute_links(design)) == 2 * 498 + 1
    with pytest.raises(LinkLimitError):
        compute_links(edits.set_sensors(design, range(500), sink_rule="allowed"))


def test_a_site_that_the_files_links_name_has_just_those():
    sensors = Sensors.from_columns(id=list("abcd"), x=[0, 1, 2, 3], is_site=[0, 0, 0, 1])
    links = Links.from_columns(source=["a", "d"], target=["b", "a"])
    design = Design(sensors, links=links, catalogue=(DeviceModel("G", 1, radius=50),))
    assert get_arcs(design, compute_links(design)) == {(0, 1), (1, 0)}
    design = edits.set_sensors(design, [3], planned_model="G")
    assert get_arcs(design, compute_links(design)) == {(0, 1), (1, 0), (0, 3), (3, 0)}


def test_an_unknown_installed_model_is_refused_by_name():
    design = edits.set_sensors(equipment_helpers.create_random_design(0), [7], installed_model="Mega")
    with pytest.raises(
        InputError, match='site s7: installed_model "Mega" is not in the catalogue, which has A, B'
    ):
        compute_links(design)
