"""The Python API, against the commands and against the same input in files."""

import json
import math
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import geopandas
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import solver
from sinkplan import (
    InputError,
    InputWarning,
    Stopped,
    analyze_design,
    calibrate_radio,
    compute_coverage,
    compute_exposure,
    explain_link,
    generate_design,
    harden_design,
    read_design,
    select_sinks,
    simulate_jammer,
    sweep_designs,
    trace_frontier,
    verify_plan,
)

pytestmark = pytest.mark.usefixtures("sinkplan")

LIGHTS = pd.DataFrame({"id": ["004", "2", "3", "4", "5", "farm"], "x": [0, 10, 20, 200, 210, 900], "y": 0})
ROOFS = pd.DataFrame({"id": ["A", "B", "mid"], "x": [10, 205, 105], "y": 5, "site_cost": [50.5, 50, 100]})
MODELS = pd.DataFrame(
    {"name": ["Pico", "Macro"], "price": [400, 1000], "radius": [30, 120], "capacity": [None, 9]}
)
RULES = {"star": True, "max_hops": 1, "alpha": 0, "serve": "80%"}


@pytest.fixture
def town():
    return read_design(LIGHTS, sites=ROOFS, catalogue=MODELS, **RULES)


def create_line(ids="abcde", **options):
    return read_design(pd.DataFrame({"id": list(ids), "x": range(len(ids)), "y": 0}), radius=1, **options)


def test_dataframes_give_the_result_of_the_command_on_files(town, sinkplan, capsys):
    result = select_sinks(town)
    assert capsys.readouterr() == ("", "")
    for name, frame in {"lights": LIGHTS, "roofs": ROOFS, "models": MODELS}.items():
        frame.to_csv(f"{name}.csv", index=False)
    flags = "--sites roofs.csv --catalogue models.csv --star --max-hops 1 --alpha 0 --serve 80% --json"
    expected = sinkplan("select", "lights.csv", *flags.split()).json
    assert result.to_dict() | {"seconds": 0} == expected | {"seconds": 0}
    assert (result.cost, result.cost_exact, result.served_share_exact) == (
        900.5,
        Fraction(1801, 2),
        Fraction(5, 6),
    )
    result.export("plan.json")
    assert verify_plan("plan.json").valid


def test_tables_are_numeric_and_keep_ids_as_text(town):
    result = select_sinks(town)
    devices, sensors, links, bill = map(result.to_dataframe, ("devices", "sensors", "links", "bill"))
    assert devices[["id", "cost", "sensors"]].to_numpy().tolist() == [["A", 450.5, 3], ["B", 450, 2]]
    assert list(sensors["id"]) == list(LIGHTS["id"]) and sensors["hops"].sum() == len(links) == 5
    assert bill.to_dict("records") == [{"model": "Pico", "role": "gateway", "count": 2, "cost": 800}]
    assert not any(
        dtype == np.dtype(object) for frame in (devices, sensors, links, bill) for dtype in frame.dtypes
    )
    assert result.to_geodataframe("links").length.max() == pytest.approx(math.hypot(10, 5))


def test_infeasible_requirement_is_a_result_that_cannot_be_exported(town):
    result = select_sinks(town, serve=1)
    assert (result.status, result.cost, result.sinks) == ("infeasible", None, []) and "farm" in result.reason
    assert result.to_dataframe("devices").empty and result.to_geodataframe("devices").empty
    with pytest.raises(InputError, match="no plan"):
        result.export("plan.csv")


@pytest.mark.parametrize("crs", [4326, 32633])
def test_geodataframe_round_trips_in_any_crs(crs):
    points = geopandas.points_from_xy([15, 15.001, 15.002], [50, 50, 50])
    frame = geopandas.GeoDataFrame({"importance": [1, np.nan, 2]}, list("abc"), geometry=points, crs=4326)
    sensors = analyze_design(read_design(frame.to_crs(crs), radius=72, sinks=["a"])).to_geodataframe(
        "sensors"
    )
    assert sensors[["id", "importance", "hops"]].to_numpy().tolist() == [
        ["a", 1, 0],
        ["b", 1, 1],
        ["c", 2, 2],
    ]
    assert sensors.crs == frame.crs and sensors.geom_equals_exact(frame.geometry, 1e-9, align=False).all()


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_graph_has_the_solvers_persistence_and_round_trips(kind):
    graph = kind(nx.grid_2d_graph(4, 3))
    graph.nodes[0, 0]["importance"] = np.float64(2.5)
    graph.edges[(3, 2), (3, 1)]["attack_cost"] = math.inf
    expected = solver.persistence(graph, [(3, 2)]).value
    design = read_design(graph, sinks=[(3, 2)])
    assert analyze_design(design).persistence_exact == expected
    assert solver.persistence(design.to_networkx(), design.sinks).value == expected
    assert analyze_design(read_design(design.to_networkx())).persistence_exact == expected


def test_keywords_take_values_and_text_and_replace_copies():
    design = create_line(serve=0.8, alpha=Fraction(1, 3), max_hops=np.int64(2), sinks=["a", "c"])
    assert design == create_line(serve="80%", alpha="1/3", max_hops="2", sinks="a,c")
    assert design.replace(max_hops=None) == design.replace(max_hops="none") != design
    design.save("line.sinkplan")
    assert read_design("line.sinkplan") == design


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_hop": 1}, 'Did you mean "max_hops"'),
        ({"max_hops": 1.5}, "--max-hops"),
        ({"alpha": True}, "--alpha"),
        ({"star": "no"}, "--star"),
        ({"sites": 3}, "sites must be a path"),
        ({"units": "ft"}, "pass it to read_design"),
        ({"time_limit": math.nan}, "--time-limit"),
        ({"method": "guess"}, "--method"),
        ({"budget": 1, "alpha": 1}, "not both"),
    ],
)
def test_bad_input_raises_input_error(options, message):
    with pytest.raises(InputError, match=message):
        select_sinks(create_line(), **options)


def test_cached_links_follow_replace():
    planned = select_sinks(create_line(sinks="a"), keep_sinks=True).design
    assert "required" not in dict(planned.to_networkx().nodes(data="sink_rule")).values()
    assert [
        changed.to_networkx().size() for changed in (planned.replace(alpha=2), planned.replace(radius=2))
    ] == [4, 7]


def test_warning_names_the_callers_line():
    with pytest.warns(InputWarning, match="sites: .*2 is now site-2") as caught:
        create_line("12").replace(sites=pd.DataFrame({"id": ["2"], "x": [1], "y": [1]}))
    assert caught[0].filename == __file__


def test_further_analyses_match_their_commands(sinkplan):
    design = create_line(sinks="a", jammer=0.4)
    design.save("line.sinkplan")
    results = {
        "frontier": trace_frontier(design),
        "exposure": compute_exposure(design),
        "harden": harden_design(design),
        "jam --at 2,0": simulate_jammer(design, at=(2, 0)),
        "link a b": explain_link(design, "a", "b"),
    }
    for line, result in results.items():
        command, *arguments = line.split()
        assert result.to_dict() == sinkplan(command, "line.sinkplan", *arguments, "--json").json
        assert len(result.to_dataframe())
    assert analyze_design(results["harden"].design).persistence == 1
    assert results["frontier"].to_dataframe()["persistence"].iloc[-1] == math.inf


def test_calibration_from_a_dataframe_is_applied_to_the_design():
    layout = pd.DataFrame({"id": list("abc"), "x": [0, 10, 100], "y": 0})
    measured = pd.DataFrame({"source": ["a", "a"], "target": ["b", "c"], "rssi": [-60, -85]})
    with pytest.warns(InputWarning, match="too small"):
        fit = calibrate_radio(read_design(layout, radio="lora", measured=measured, sinks="a"))
    assert fit.exponent == pytest.approx(2.5)
    assert explain_link(fit.design, "b", "c").margin == pytest.approx(-60 - 25 * math.log10(9) + 124 - 10)
    assert compute_coverage(fit.design, cells=20).margins[0].shape[1] == 20


def test_progress_and_stop_reach_the_solver():
    updates = []
    result = select_sinks(generate_design(60), progress=updates.append, time_limit=None)
    assert updates[-1].cost == result.cost_exact
    with pytest.raises(Stopped):
        analyze_design(result.design, stop=lambda: True)


def test_sweep_takes_lists():
    create_line().save("line.sinkplan")
    assert sweep_designs("line.sinkplan", "out.csv", alpha=[0], max_hops=[1, 2], jobs=1).optimal == 2
    assert list(pd.read_csv("out.csv")["cost"]) == [2, 1]


def test_output_format_does_not_change_the_search_time(qapp, sinkplan, monkeypatch):
    time_limits, select = {}, solver.select_sinks

    def record_time_limit(network, alpha, **search):
        time_limits.setdefault(output, search["time_limit"])
        return select(network, alpha, **search)

    monkeypatch.setattr(solver, "select_sinks", record_time_limit)
    create_line().save("line.sinkplan")
    for output in ("plan.csv", "plan.pdf"):
        sinkplan("select", "line.sinkplan", "--time-limit", 10, "-o", output)
    assert time_limits == {"plan.csv": 10, "plan.pdf": 10}


def test_notebook_html_keeps_ids_as_text(qapp):
    design = create_line(["<b>x</b>", "c", "d"], sinks=["d"])
    for shown in (analyze_design(design, without=["<b>x</b>"]), explain_link(design, "<b>x</b>", "c")):
        html = shown._repr_html_()
        assert "&lt;b&gt;x" in html and "<b>" not in html and "data:image/png;base64,iVBOR" in html
    assert "3 sensors, 1 sink" in design._repr_html_() and "<img" in design._repr_html_()


def test_optional_libraries_are_imported_only_when_used():
    script = """import json, sys, sinkplan
imported = set(sys.modules)
sinkplan.analyze_design(sinkplan.generate_design(9), sinks=[1]).to_dict()
print(json.dumps([list(imported), list(sys.modules)]))"""
    output = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parents[3])
    after_import, after_use = map(set, json.loads(output))
    assert "numpy" not in after_import and not after_use & {"pandas", "geopandas", "PySide6"}
