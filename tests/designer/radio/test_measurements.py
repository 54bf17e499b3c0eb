"""Measured links over a design, and the fit to them."""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from designer.analysis.calibration import fit_radio_model
from designer.analysis.link import analyze_link
from designer.io import ReadOptions, read, read_measured, write
from designer.model import edits
from designer.model.design import Design, Links, Sensors, Wall
from designer.model.errors import InputError
from designer.model.settings import LinkBudget
from designer.radio import PRESETS, compute_links, compute_range, update_links

ROW = Design(Sensors.from_columns(id=list("abcd"), x=[0, 10, 20, 30]), radius=10)
MEASUREMENTS = "src,dst,rssi,pdr\na,b,-70,1\nb,a,,0\nd,a,-80,0.6\nd,a,-90,0.8\n"


def list_link_names(design, link_set=None):
    link_set, ids = link_set or compute_links(design), design.sensors.id
    return sorted(ids[link_set.source] + ids[link_set.target])


@pytest.fixture
def with_measurements(tmp_path):
    def add_measurements(design, text=MEASUREMENTS, **options):
        (tmp_path / "survey.csv").write_text(text)
        return read_measured(tmp_path / "survey.csv", design, ReadOptions(**options)).design

    return add_measurements


def test_measured_pairs_override_the_model_and_edits_override_them(with_measurements):
    design = with_measurements(ROW)
    assert list_link_names(design) == ["ad", "bc", "cd"]
    assert (
        list_link_names(replace(design, min_rssi=-84))
        == list_link_names(replace(design, min_delivery=0.71))
        == ["bc", "cd"]
    )
    assert list_link_names(edits.edit_link(design, "a", "b", state="added")) == ["ab", "ad", "bc", "cd"]
    assert "never heard" in analyze_link(design, "a", "b").summary
    assert (analyze_link(design, "a", "d").linked, analyze_link(design, "a", "d").rssi) == (True, -85)


def test_in_a_directed_network_each_direction_stands_alone(with_measurements):
    assert list_link_names(with_measurements(ROW, directed=True)) == ["ab", "bc", "cb", "cd", "da", "dc"]
    assert list_link_names(replace(with_measurements(ROW, directed=True), two_way_only=True)) == [
        "ad",
        "bc",
        "cd",
    ]
    explicit = replace(ROW, links=Links.from_columns(source=list("bac"), target=list("acd")), directed=True)
    assert list_link_names(with_measurements(explicit)) == ["ab", "ac", "cd", "da"]
    assert list_link_names(with_measurements(replace(explicit, directed=False))) == ["ac", "ad", "cd"]


def test_the_survey_follows_edits_and_exports(with_measurements, tmp_path):
    design = with_measurements(ROW)
    for moved in (edits.move_sensors(design, [0], 15, 0), edits.set_sensors(design, [2], radius=25)):
        assert list_link_names(moved, update_links(design, compute_links(design), moved)) == list_link_names(
            moved
        )
    assert list_link_names(edits.rename_sensor(design, 0, "z")) == ["bc", "cd", "zd"]
    assert len(edits.delete_sensors(design, [1]).measured) == 1
    for name in ("a.json", "a.xlsx", "a.graphml"):
        write(tmp_path / name, design)
        assert read(tmp_path / name).design.measured == design.measured


def test_a_table_without_readings_is_refused(with_measurements):
    with pytest.raises(InputError, match=r"survey\.csv: the file has no rssi and no delivery"):
        with_measurements(ROW, "source,target\na,b\n")


def create_noisy_design(size, side, exponent=2.7, walls=()):
    rng = np.random.default_rng(3)
    x, y = rng.uniform(0, side, (2, size))
    one, other = np.array(list(permutations(range(size), 2))).T
    loss = (
        20 * math.log10(2450)
        - 27.55
        + 10 * exponent * np.log10(np.hypot(x[one] - x[other], y[one] - y[other]))
    )
    loss += 8 * len(walls) * ((x[one] < side / 2) != (x[other] < side / 2))
    ids = np.array(list(map(str, range(size))), object)
    measurements = Links.from_columns(
        source=ids[one], target=ids[other], rssi=4 - 6 - loss + rng.normal(0, 4, len(one))
    )
    return Design(
        Sensors.from_columns(id=ids, x=x, y=y),
        link_budget=LinkBudget(4, -95, 2450, 3.5, 10),
        measured=measurements,
        walls=walls,
    )


@pytest.mark.parametrize("walls", [(), (Wall(100, -1, 100, 201, "brick", 8),)])
def test_a_known_model_is_recovered_from_noisy_data(walls):
    fit = fit_radio_model(create_noisy_design(60, 200, walls=walls))
    actual = fit.to_dict()
    assert (actual["exponent"], actual["deviation"]) == pytest.approx((2.7, 4), abs=0.1)
    assert actual["offset"] == pytest.approx(-6, abs=1.2) and actual["pairs"] == 3540 and not fit.warnings


def test_a_fit_makes_no_link_longer_than_its_survey():
    design = create_noisy_design(5, 50, exponent=1.2)
    fit = fit_radio_model(design)
    assert [word in " ".join(fit.warnings) for word in ("too small", "below the 2")] == [True, True]
    fitted = edits.add_sensors(fit.apply_to(design), [300], [0])
    assert compute_range(fitted.link_budget) == fit.survey.metres.max()
    result = analyze_link(fitted, "0", fitted.sensors.id[-1])
    assert result.margin > 0 and not result.linked and "trusts no link longer" in result.summary


def test_a_narrow_survey_is_warned_of_and_a_rising_one_not_applied(with_measurements):
    design = with_measurements(ROW, "source,target,rssi\na,b,-80\na,c,-70\n")
    fit = fit_radio_model(design)
    assert "too narrow" in " ".join(fit.warnings)
    with pytest.raises(InputError, match="does not fall with distance"):
        fit.apply_to(design)


def test_the_orchard(layouts):
    directory = layouts.parent / "measured"
    design = replace(read(directory / "peach_motes.csv").design, link_budget=PRESETS["802.15.4"])
    actual = fit_radio_model(read_measured(directory / "peach_links.csv", design).design).to_dict()
    assert [round(actual[key], 2) for key in ("exponent", "offset", "deviation", "pairs")] == [
        1.24,
        -16.14,
        6.05,
        68,
    ]
