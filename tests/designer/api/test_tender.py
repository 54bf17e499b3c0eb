"""Annual costs, excluded models, phases, the compliance table and the risks."""

import json
import math
from fractions import Fraction
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sinkplan as api
from designer.model import parsing
from designer.report.bill import format_share
from designer.report.risks import list_risks
from solver.rules import SERVE

STAR = {"star": True, "max_hops": 1, "alpha": 0}
MODELS = pd.DataFrame(
    {"name": ["Pico", "Macro"], "price": [4, 9], "radius": [30, 55], "annual_cost": [1.5, 0.1]}
)


def create_town(seed, site_count=5):
    """Return a design, its sites, and the distances from each site to each sensor."""
    random = np.random.default_rng(seed)
    sensors, points = random.uniform(0, 100, (12, 2)), random.uniform(0, 100, (site_count, 2))
    sites = pd.DataFrame(points, columns=["x", "y"]).assign(
        id=[f"s{index}" for index in range(site_count)],
        site_cost=random.integers(0, 4, site_count),
        annual_cost=random.integers(0, 9, site_count) / 10,
    )
    layout = pd.DataFrame(sensors, columns=["x", "y"]).assign(id=range(12))
    design = api.read_design(layout, sites=sites, catalogue=MODELS, **STAR)
    return design, sites, np.linalg.norm(points[:, None] - sensors, axis=2)


@pytest.mark.parametrize("seed", range(25))
def test_the_first_phase_equals_brute_force(seed):
    design, sites, distances = create_town(seed, 12)
    result = api.select_sinks(design, serve="75%", years=2, phases=[11], exclude_model="Macro", threads=1)
    if not result.feasible:
        assert np.count_nonzero((distances <= 30).any(axis=0)) < 9
        return
    rows = [int(name[1:]) for name in result.sinks]
    subsets = (list(subset) for size in range(len(rows) + 1) for subset in combinations(rows, size))
    expected = max(
        (distances[subset] <= 30).any(axis=0).mean()
        for subset in subsets
        if 4 * len(subset) + sites.site_cost[subset].sum() <= 11
    )
    assert result.phases[0]["served_share"] == pytest.approx(expected)
    assert result.phases[0]["cost"] <= 11
    assert sum(phase["cost"] for phase in result.phases) == result.purchase_cost
    assert all(item["id"] in result.phases[item["phase"] - 1]["devices"] for item in result.devices)


def test_later_phases_build_on_earlier_ones_for_plain_sinks():
    chain = pd.DataFrame({"id": range(9), "x": range(9), "y": 0})
    result = api.select_sinks(api.read_design(chain, radius=1, alpha=0, max_hops=1, phases="1,1"))
    assert [phase["served_share"] for phase in result.phases] == pytest.approx([1 / 3, 2 / 3, 1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": -1}, "--years"),
        ({"exclude_model": "Mega"}, '"Mega" is not in the catalogue'),
        ({"phases": "3"}, "phase 1, 3, buys no device"),
        ({"phases": "12,1", "exclude_model": "Macro"}, "phase 2, 1, buys no device"),
        ({"phases": "20,000"}, "thousands"),
        ({"catalogue": MODELS.assign(annual_cost=-1)}, "annual_cost"),
    ],
)
def test_invalid_money_is_refused_by_name(options, message):
    with pytest.raises(api.InputError, match=message):
        api.select_sinks(create_town(1, 12)[0], serve="90%", **options)


def test_excluding_the_planned_models_replaces_them():
    planned = api.select_sinks(create_town(1, 12)[0], serve="75%", exclude_model="Pico").design
    assert {item["model"] for item in api.select_sinks(planned, exclude_model="macro").devices} == {"Pico"}
    assert api.select_sinks(planned, exclude_model=["Pico", "Macro"]).status == "infeasible"


def test_exports_hold_the_money_and_verify_checks_it(tmp_path):
    result = api.select_sinks(create_town(1, 12)[0], serve="90%", years=5, phases=12)
    result.export(path := tmp_path / "plan.json")
    assert api.verify_plan(path).valid
    assert api.analyze_design(api.read_design(path)).cost == result.cost
    plan = json.loads(path.read_text())
    plan["result"]["annual_cost"] += 1
    path.write_text(json.dumps(plan))
    assert "annual_cost" in api.verify_plan(path).reason
    result.export(tmp_path / "plan.xlsx")
    sheets = pd.read_excel(tmp_path / "plan.xlsx", sheet_name=None, engine="calamine")
    bill = sheets["Bill"].dropna(subset="unit_price")
    assert list(bill["count"] * bill["unit_price"]) == pytest.approx(list(bill["cost"]))
    assert list(sheets["Compliance"]["Result"]) == ["Pass", "Pass"]


def test_compliance_has_a_row_for_each_rule(sinkplan):
    Path("chain.csv").write_text("id,x,y\n" + "".join(f"n{x},{x},0\n" for x in range(5)))
    flags = "--radius", 1, "--sinks", "n0", "--alpha", "1/4", "--max-hops", 3, "--capacity", 5
    rows = sinkplan("analyze", "chain.csv", *flags, "--survive-failure", "--json").json["compliance"]
    assert [tuple(row.values()) for row in rows] == [
        ("alpha", 0.25, 0.25, True, 0),
        ("max_hops", 3, None, False, 1),
        ("capacity", 5, 3, True, 0),
        ("survive_failure", True, False, False, 4),
    ]


def test_a_share_without_a_finite_decimal_is_readable():
    assert format_share(Fraction(529, 858)) == "61.65%"
    assert parsing.format_value(SERVE, Fraction(529, 858)) == "529/858"


def test_the_risks_name_colocated_gateways_and_a_busy_relay():
    layout = pd.DataFrame({"id": [f"n{x}" for x in range(14)], "x": [-8.5, *range(0, 1300, 100)], "y": 0})
    layout["address"] = ["1 Main St", "1 main st", *[""] * 12]
    design = api.read_design(layout, radius=100, sinks="n0,n1")
    risks = " ".join(list_risks(api.analyze_design(design).plan_result))
    assert "n0, n1 share the address 1 Main St; n0 and n1 are only 8.5 m apart" in risks
    assert "Sensor n2 carries the traffic of 11 of the 12 routed sensors" in risks


def test_kept_plans_keep_their_figures_and_are_compared(sinkplan):
    design, expected = create_town(1, 12)[0], []
    for name, excluded in (("Small", "Macro"), ("=Large", "Pico")):
        result = api.select_sinks(design, serve="75%", years=5, exclude_model=excluded, phases=12)
        design = api.keep_plan(result.design, name)
        expected.append(
            {"name": name, "layout_changed": False}
            | {key: result.to_dict()[key] for key in ("cost", "bill", "phases", "served_share", "compliance")}
        )
    design.replace(catalogue=MODELS.assign(price=99, radius=1), serve=1, years=0).save("town.sinkplan")
    plans = sinkplan("compare", "town.sinkplan", "--json", "-o", "plans.csv").json["plans"]
    assert [{key: plan[key] for key in expected[0]} for plan in plans] == expected
    assert "Purchase cost" in Path("plans.csv").read_text("utf-8")
    moved = api.compare_plans(design.replace(sites=None), plan="Small").plans
    assert [(plan["cost"], plan["layout_changed"]) for plan in moved] == [(expected[0]["cost"], True)]
    assert '"Tiny"' in sinkplan("compare", "town.sinkplan", "--plan", "Tiny").err


def test_a_plan_is_compared_with_the_installed_network_and_another_file(sinkplan):
    design, sites, distances = create_town(1, 12)
    design = design.replace(sites=sites.assign(installed_model=["Pico", *[None] * 11]))
    result = api.select_sinks(design, serve="90%")
    result.export("new.json")
    installed, planned = sinkplan("compare", "new.json", "--installed", "--json").json["plans"]
    assert (installed["cost"], planned["cost"]) == (0, result.cost)
    assert installed["served_share"] == pytest.approx((distances[0] <= 30).mean())
    design.save("old.sinkplan")
    plans = sinkplan("compare", "old.sinkplan", "new.json", "--json").json["plans"]
    assert [(plan["name"], plan["cost"]) for plan in plans] == [("old", 0), ("new", result.cost)]


@pytest.mark.parametrize("seed", range(40))
def test_both_shares_a_separation_and_years_equal_brute_force(seed, tmp_path):
    design, sites, distances = create_town(seed)
    models, points, costs = list(MODELS.itertuples()), sites[["x", "y"]].to_numpy(), []
    for choice in product([None, *models], repeat=len(sites)):
        devices = [(row, model) for row, model in enumerate(choice) if model]
        counts = sum((distances[row] <= model.radius for row, model in devices), np.zeros(12))
        pairs = combinations([points[row] for row, _ in devices], 2)
        if (
            (counts >= 1).sum() >= 9
            and (counts >= 2).sum() >= 6
            and all(math.dist(*pair) >= 25 for pair in pairs)
        ):
            costs.append(
                sum(
                    model.price + sites.site_cost[row] + 5 * (model.annual_cost + sites.annual_cost[row])
                    for row, model in devices
                )
            )
    rules = {"serve": "75%", "redundancy": 2, "serve_redundant": "50%", "min_separation": 25}
    result = api.select_sinks(design, **rules, years=5, threads=1)
    assert result.status == ("optimal" if costs else "infeasible")
    if costs:
        assert result.cost == pytest.approx(min(costs))
        assert result.purchase_cost + 5 * result.annual_cost == pytest.approx(result.cost)
        passed = [row["rule"] for row in result.compliance if row["passed"]]
        assert passed == ["alpha", "serve", "max_hops", "serve_redundant", "min_separation"]
        result.export(tmp_path / "plan.json")
        assert api.verify_plan(tmp_path / "plan.json").valid


def test_a_broken_share_or_separation_is_reported_and_fails_verification(tmp_path):
    chain = pd.DataFrame({"id": list("abcde"), "x": range(5), "y": 0})
    design = api.read_design(chain, radius=1, alpha=0, max_hops=1, sinks="b,d", redundancy=2)
    for rules, achieved, cause in (
        ({"serve_redundant": "80%"}, 0.6, "Only 60% has 2 sinks"),
        ({"serve_redundant": "60%", "min_separation": 3}, 2, "b, d are closer than 3 m"),
    ):
        result = api.analyze_design(design, **rules)
        [row] = [row for row in result.compliance if not row["passed"]]
        assert (row["rule"], row["achieved"], result.redundant_share) == ([*rules][-1], achieved, 0.6)
        assert cause in result.summary
        result.export(tmp_path / "plan.json")
        assert row["rule"] in api.verify_plan(tmp_path / "plan.json").reason
    with pytest.raises(api.InputError, match="serve_redundant"):
        design.replace(serve="90%", serve_redundant="95%")


def test_a_budget_lowers_both_shares_and_a_stop_keeps_the_plan():
    design = create_town(1, 12)[0].replace(redundancy=2, serve_redundant="90%")
    result = api.select_sinks(design, budget=15, maximize="served", time_limit=5)
    assert 0 < result.served_share < 0.9 and all(row["passed"] for row in result.compliance)
    plans = []
    result = api.select_sinks(
        create_town(1, 12)[0], phases=12, progress=plans.append, stop=lambda: bool(plans)
    )
    assert result.feasible and not result.phases


def test_a_lower_served_share_is_not_advised_when_the_redundant_share_fails():
    result = api.select_sinks(create_town(1, 12)[0], serve="90%", redundancy=9, serve_redundant="50%")
    assert "serve_redundant" in result.reason and "--serve" not in result.reason
