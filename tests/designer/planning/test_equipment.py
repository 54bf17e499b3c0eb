"""Plans of gateways and repeaters, from the design to the verified export."""

import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import shapely

import solver
from designer import io
from designer.analysis.repeaters import plan_repeaters
from designer.model import edits
from designer.model.catalogue import DeviceModel
from designer.model.design import Area, Design, Sensors
from designer.model.examples import EXAMPLES
from designer.model.settings import Requirement
from designer.planning import selection
from designer.planning.proposed_sites import propose_sites
from designer.planning.stacks import STACK_PRESETS
from designer.report import export
from designer.report.bill import format_selection_summary
from designer.report.rules import format_relaying_warning
from tests.designer import equipment_helpers


def export_plan(result, tmp_path):
    export.export_design(tmp_path / "plan.json", result.design, result)
    return json.loads((tmp_path / "plan.json").read_bytes())


@pytest.mark.parametrize("batch", range(4))
def test_plan_matches_brute_force_and_export_verifies(batch, tmp_path):
    feasible = 0
    for seed in range(25 * batch, 25 * batch + 25):
        design = equipment_helpers.create_random_design(seed)
        design = edits.set_requirement(design, serve=Fraction(4, 5) if seed % 2 else 1)
        result = selection.select_plan(design, threads=1)
        assert result.plan.cost == equipment_helpers.compute_optimal_cost(design), seed
        if result.weakest is not None:
            feasible += 1
            assert result.plan.status == "optimal"
            verdict = solver.verify(export_plan(result, tmp_path))
            assert verdict.valid, (seed, verdict.reason)
    assert feasible >= 5


@pytest.fixture(scope="module")
def town():
    design = io.read(EXAMPLES["A town's water meters"]).design
    return selection.select_plan(edits.set_requirement(design, serve=Fraction(95, 100)), threads=1)


def test_summary_names_selected_models(town):
    assert (
        format_selection_summary(town)
        == "3 Pico and 1 Macro gateways for 4,400, with the 1 installed device, serve 96.3%: proven cheapest."
    )


def find_node(plan, predicate):
    return next(node for node in plan["nodes"] if predicate(node))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda plan: plan["result"].update(cost=plan["result"]["cost"] - 1), "for its cost"),
        (lambda plan: plan["result"].update(served_share=0.999), "served share of 0.999"),
        (lambda plan: plan["requirement"].update(serve="999/1000"), "below the required"),
        (lambda plan: plan["result"]["bill"][0].update(count=1), "bill misstates"),
        (lambda plan: plan["result"]["devices"].append(plan["result"]["devices"][1]), "2 devices at"),
        (lambda plan: plan["result"]["devices"].pop(), "disagree on whether there is one"),
        (
            lambda plan: find_node(plan, lambda node: "installed_model" in node).update(
                planned_model="Macro"
            ),
            "2 devices at",
        ),
        (
            lambda plan: find_node(plan, lambda node: "planned_model" in node).update(sink_rule="forbidden"),
            "is forbidden",
        ),
        (
            lambda plan: find_node(plan, lambda node: not node["sink"]).update(sink_rule="required"),
            "is required",
        ),
        (
            lambda plan: find_node(plan, lambda node: "planned_model" in node).update(planned_model="Mega"),
            "not in the plan's",
        ),
        (
            lambda plan: find_node(plan, lambda node: not node["left_out"]).update(left_out=True),
            "served share",
        ),
        (
            lambda plan: plan["graph"]["sinkplan"]["catalogue"][0].update(capacity=10),
            "more than its capacity",
        ),
    ],
)
def test_verify_rejects_a_plan_that_misstates_itself(town, tmp_path, change, reason):
    plan = export_plan(town, tmp_path)
    assert solver.verify(plan).valid
    change(plan)
    verdict = solver.verify(plan)
    assert not verdict.valid and reason in verdict.reason


def test_large_map_exports_only_routes_and_reimports_all_links(tmp_path, monkeypatch):
    monkeypatch.setattr("designer.io.export.MAX_MAP_LINKS", 50)
    sensors = Sensors.from_columns(
        id=[str(row) for row in range(30)], x=13 + np.arange(30) / 1e4, y=52
    ).with_values([0], sink=True)
    result = selection.evaluate_design(Design(sensors, geographic=True, radius=500))
    export.export_design(tmp_path / "plan.geojson", result.design, result)
    features = json.loads((tmp_path / "plan.geojson").read_bytes())["features"]
    assert sum(feature["geometry"]["type"] == "LineString" for feature in features) == 29
    assert len(selection.evaluate_design(io.read(tmp_path / "plan.geojson").design).link_set) == 30 * 29 / 2


def test_one_hop_with_sensors_that_forward_gets_a_warning_where_it_matters():
    sensors = Sensors.from_columns(id=list("abcd"), x=[0, 1, 2, 3], sink=[1, 0, 0, 1])
    design = Design(sensors, radius=1.2, requirement=Requirement(Fraction(0)).with_values(max_hops=1))
    assert format_relaying_warning(selection.evaluate_design(design)) == ""
    design = edits.set_requirement(design, survive_failure=True)
    assert "In a star, 2 sensors would not survive a failure" in format_relaying_warning(
        selection.evaluate_design(design)
    )
    assert STACK_PRESETS["LoRaWAN"].apply_to(design).star


def create_two_clusters(geographic=False):
    """Their nearest sensors are five ranges apart."""
    x, y = np.array([0, -60, -30, 500, 560, 530.0]), np.array([0, 0, 50, 0, 0, -50.0])
    sensors = Sensors.from_columns(
        id=list("abcdef"), x=x / 111_319.5 if geographic else x, y=y / 110_574 if geographic else y
    )
    catalogue = (DeviceModel("G", 1_000), DeviceModel("R", 1, "repeater"))
    return Design(
        sensors.with_values([1], installed_model="G"),
        geographic=geographic,
        radius=100,
        catalogue=catalogue,
        requirement=Requirement(Fraction(1, 10)),
    )


@pytest.mark.parametrize("geographic", [False, True])
def test_proposed_sites_join_two_groups_by_the_fewest_repeaters(geographic):
    result = selection.select_plan(propose_sites(create_two_clusters(geographic))[0], threads=1)
    assert [(line.model, line.quantity) for line in result.inventory.bill] == [("R", 4)]


def test_proposed_sites_keep_out_of_an_area_and_lead_around_it():
    design = replace(create_two_clusters(), keep_out=(Area((150, 350, 350, 150), (-90, -90, 90, 90)),))
    proposed, added = propose_sites(design)
    sites = proposed.sensors.take(proposed.sensors.is_site)
    assert (
        len(sites) == added
        and not shapely.intersects_xy(shapely.box(150, -90, 350, 90), sites.x, sites.y).any()
    )
    assert [line.model for line in selection.select_plan(proposed, threads=1).inventory.bill] == ["R"]
    assert propose_sites(proposed)[0] == proposed


def test_repeater_plan_keeps_gateways_and_lists_relayed_sensors():
    sensors = Sensors.from_columns(
        id=list("abcde"), x=[0, 180, 190, -190, 0], y=[0, 0, 20, 0, 900], sink=[1, 0, 0, 0, 0]
    )
    result = plan_repeaters(
        Design(sensors, radius=100, requirement=Requirement(Fraction(1, 10))), 1, threads=1
    )
    design = result.proposal.design
    assert design.sinks == ["a"] and design.site_count == 1
    assert list(design.sensors.id[design.sensors.left_out]) == ["d", "e"]
    assert (
        "60% is served. On these sites, that is proven best" in result.summary
        and "connects 2 sensors (b, c)" in result.summary
    )
    assert result.proposal.meets_requirement
