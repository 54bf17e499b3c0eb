import json
import os
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sinkplan
from designer.planning.devices import list_left_out
from designer.planning.selection import leave_out_unprotected

pytestmark = pytest.mark.filterwarnings("ignore::sinkplan.InputWarning")

STAR = {"radio": "lora", "spreading_factor": 12, "star": True, "max_hops": 1, "alpha": 0}


@pytest.fixture(scope="module")
def star():
    x, y = np.random.default_rng(0).uniform(0, 1800, (2, 300))
    sites = pd.DataFrame(
        {"id": list("ABCDE"), "x": [900, 450, 1350, 450, 1350], "y": [900, 450, 450, 1350, 1350]}
    )
    return sinkplan.read_design(
        pd.DataFrame({"id": range(300), "x": x, "y": y}),
        sites=sites,
        catalogue=pd.DataFrame({"name": ["Gateway"], "price": [1000], "gain": [3]}),
        **STAR,
    ).replace(report_interval=60, payload=24, battery=2400)


@pytest.fixture
def row():
    return sinkplan.read_design(
        pd.DataFrame({"id": list("abcdefg"), "x": range(0, 70, 10), "y": 0, "battery": [None] * 6 + [0]}),
        radius=12,
        alpha=0,
        report_interval=1,
        battery=2400,
    )


@pytest.mark.parametrize("index", range(6))
def test_town_matches_ns3(index):
    if "SINKPLAN_LAYOUTS" not in os.environ:
        pytest.skip("SINKPLAN_LAYOUTS is unset")
    shared = Path(os.environ["SINKPLAN_LAYOUTS"]).parent
    case = json.loads((shared / "traffic/expected.json").read_text())[index]
    sites = pd.read_csv(shared / "town/buildings.csv", dtype={"id": str})
    result = sinkplan.simulate_traffic(
        sinkplan.read_design(
            shared / "town/street_lights.geojson",
            sites=sites[sites["id"].isin(case["gateways"])].assign(installed_model="Gateway"),
            catalogue=shared / "town/lorawan_gain.csv",
            environment="urban",
            **STAR,
        ),
        **{
            name: case[name]
            for name in ("payload", "report_interval", "channels", "redundancy", "packet_fading")
        },
    )
    assert result.delivery_ratio == pytest.approx(case["delivery_ratio"], abs=0.005)
    assert Counter(map(str, result.spreading_factor.values())) == case["sensors_by_spreading_factor"]
    assert result.delivery_ratio + sum(result.packets_lost.values()) == pytest.approx(1)


def test_delivery_rule_holds_in_select_analyze_budget_and_verify(star, tmp_path):
    covering = sinkplan.select_sinks(star)
    assert sinkplan.analyze_design(covering.design, delivery_ratio="95%").broken_rules == ["delivery"]
    result = sinkplan.select_sinks(star, delivery_ratio="95%", time_limit=None)
    assert result.cost > covering.cost == result.lower_bound
    assert result.delivery_ratio == sinkplan.analyze_design(result.design).delivery_ratio >= 0.95
    assert (
        sinkplan.select_sinks(
            star, delivery_ratio="95%", budget=4000, maximize="served", time_limit=3
        ).broken_rules
        == []
    )
    result.export(path := tmp_path / "plan.json")
    assert sinkplan.verify_plan(path).valid
    plan = json.loads(path.read_text())
    plan["requirement"]["delivery_ratio"] = "0.9999"
    path.write_text(json.dumps(plan))
    assert "delivery_ratio" in sinkplan.verify_plan(path).reason
    impossible = sinkplan.select_sinks(star, delivery_ratio=1, time_limit=None)
    assert (impossible.status, "The best found delivers" in impossible.reason) == ("unknown", True)


def test_battery_rule_in_a_star_limits_the_spreading_factor(star):
    covering = sinkplan.select_sinks(star, report_interval=900)
    assert sinkplan.analyze_design(covering.design, battery_life=14).broken_rules == ["battery"]
    result = sinkplan.select_sinks(star, report_interval=900, battery_life=14)
    assert (result.status, result.broken_rules) == ("optimal", [])
    assert covering.lifetime < 14 <= result.lifetime
    assert max(sinkplan.simulate_traffic(result.design).spreading_factor.values()) <= 10
    updated = leave_out_unprotected(covering.design.replace(battery_life=14).model)
    lives = sinkplan.simulate_traffic(covering.design).battery_life
    assert list_left_out(updated) == [name for name, years in lives.items() if years < 14]
    assert "battery life of 50 years" in sinkplan.select_sinks(star, battery_life=50).reason


def test_mesh_gives_loads_and_lifetimes(row, tmp_path):
    result = sinkplan.simulate_traffic(row, sinks="a")
    airtime = 8 * (12 + 17) / 250_000
    expected = 2400 / (0.02 + airtime * (6 * 17.4 + 5 * 18.8)) / 8766
    assert result.relay_load == {"a": None, "b": 5, "c": 4, "d": 3, "e": 2, "f": 1, "g": 0}
    assert [result.lifetime, result.route_lifetime, result.battery_life["b"]] == pytest.approx([expected] * 3)
    assert (result.delivery_ratio, result.critical_sensors, result.battery_life["g"]) == (None, ["b"], None)
    rules = {"battery_life": 2, "max_relay_load": 2}
    assert sinkplan.analyze_design(row, sinks="a", **rules).broken_rules == ["battery", "relay_load"]
    plan = sinkplan.select_sinks(row, **rules)
    assert (plan.sinks, plan.status) == (["d"], "optimal")
    for name in ("plan.sinkplan", "plan.json", "plan.graphml"):
        plan.export(tmp_path / name)
        assert sinkplan.analyze_design(sinkplan.read_design(tmp_path / name)).lifetime == plan.lifetime
    assert sinkplan.verify_plan(tmp_path / "plan.json").valid


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"region": "EU868", "payload": 52, "report_interval": 900}, "--payload"),
        ({"region": "US915"}, "--payload"),
        ({"region": "EU868"}, "duty cycle"),
        ({"region": "US915", "spreading_factor": 11}, "--spreading-factor"),
        ({"report_interval": 0}, "--report-interval"),
        ({"report_interval": None, "delivery_ratio": 0.9}, "needs traffic"),
        ({"radius": 900, "delivery_ratio": 0.9}, "needs a link budget"),
        ({"star": False, "delivery_ratio": 0.9}, "mesh"),
        ({"radio": "ble"}, "BLE"),
        ({"battery": 0, "battery_life": 1}, "--battery-life"),
    ],
)
def test_invalid_traffic_is_refused_by_name(star, options, expected):
    for function in (sinkplan.select_sinks, sinkplan.analyze_design, sinkplan.simulate_traffic):
        with pytest.raises(sinkplan.InputError, match=expected):
            function(star, **options)


def test_region_sets_the_frequency_and_the_highest_spreading_factor(star):
    result = sinkplan.simulate_traffic(star, region="US915", payload=11, sinks="A", packets=1000)
    assert (result.design.model.link_budget.frequency_mhz, max(result.spreading_factor.values())) == (915, 10)


def test_a_log_with_text_in_payload_and_battery_keeps_them_as_extra_columns():
    table = pd.DataFrame(
        {"id": ["a", "b"], "x": [0, 5], "y": 0, "battery": ["87%", "9%"], "payload": ["0aff", "AQID"]}
    )
    with pytest.warns(sinkplan.InputWarning, match="is not used as"):
        sensors = sinkplan.read_design(table, radius=10).model.sensors
    assert sensors.extra[0] == {"battery": "87%", "payload": "0aff"}
