"""The exact text of messages."""

import math
from dataclasses import replace
from fractions import Fraction

import pytest

from designer.model import quantities
from designer.model.catalogue import GENERIC_MODELS, DeviceModel
from designer.model.design import Design, Links, Sensors
from designer.model.errors import InputError
from designer.model.settings import Requirement
from designer.planning import selection
from designer.planning.baseline import format_alpha_cost
from designer.planning.devices import BillLine
from designer.report import messages
from designer.report.bill import format_devices, format_percent


def create_chain(**columns):
    return Design(
        Sensors.from_columns(id=[*"abcd"], **columns),
        links=Links.from_columns(source=[*"abc"], target=[*"bcd"]),
    )


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (1200, "1,200"),
        (401.635, "401.635"),
        (Fraction(3, 17), "0.176"),
        (2.5e-7, "2.5e-7"),
        (Fraction(10**400), "1e+400"),
        (math.inf, "∞"),
    ],
)
def test_numbers(value, text):
    assert quantities.format_number(value) == text


@pytest.mark.parametrize("text", ["0.25", "1/3", "1200", "0", "1e-9", "0.12345678901234567"])
def test_alpha_is_shown_as_it_was_typed(text):
    assert quantities.parse_alpha(text) == Fraction(text)
    assert quantities.format_alpha(quantities.parse_alpha(text)) == text


def test_alpha_takes_a_decimal_comma():
    assert quantities.parse_alpha(" 0,125 ") == quantities.parse_alpha("0.5 / 4") == Fraction(1, 8)


@pytest.mark.parametrize("text", ["", "-1", "nan", "inf", "1/0", "1e999999999", "1,000", "a quarter"])
def test_a_bad_alpha_is_refused(text):
    with pytest.raises(InputError, match="not a persistence"):
        quantities.parse_alpha(text)


def test_alpha_is_explained():
    assert (
        messages.describe_alpha(Fraction(1, 4))
        == "0.25: an attack must take an effort of 1 for every 4 sensors cut off"
    )
    assert (
        messages.describe_alpha(Fraction(3, 2))
        == "1.5: an attack must take an effort of 1.5 for each sensor cut off"
    )


@pytest.mark.parametrize(
    ("design", "expected"),
    [
        (
            create_chain(sink=[True, False, False, False]),
            "Weakest spot: jamming 1 link cuts off 3 sensors. Persistence 0.333 (1/3), below the required 1.",
        ),
        (
            replace(
                create_chain(sink=[False, True, False, False], importance=2),
                requirement=Requirement(0, "nodes"),
            ),
            "Weakest spot: destroying 1 sensor takes out 4 sensors (importance 8). "
            "Persistence 0.125, which meets the required 0.",
        ),
        (
            create_chain(sink=[True, False, False, False], enabled=[True, False, True, True]),
            "2 sensors reach no sink. Persistence 0, below the required 1.",
        ),
        (create_chain(sink=True), "No attack cuts off anything of importance. Persistence is infinite."),
    ],
)
def test_the_weakest_spot(design, expected):
    assert messages.format_weakest_cut(selection.evaluate_design(design)) == expected


def test_plan_summary_states_the_proven_gap():
    plan = selection.select_plan(create_chain()).plan
    assert messages.format_plan_summary(plan) == "2 sinks, cost 2: proven cheapest."
    unproven = replace(plan, status="feasible", cost=Fraction(10_111), lower_bound=Fraction(10_000))
    assert messages.format_plan_summary(unproven) == "2 sinks, cost 10,111: at most 1.2% above the cheapest."


def test_what_alpha_adds_is_a_range_unless_both_plans_are_proven():
    result = selection.select_plan(create_chain())

    def format_costs(plan, baseline):
        plan, baseline = (
            replace(result.plan, sinks=tuple(range(cost)), cost=Fraction(cost), lower_bound=Fraction(bound))
            for cost, bound in (plan, baseline)
        )
        return format_alpha_cost(replace(result, plan=plan, baseline=baseline))

    assert (
        format_costs((59, 59), (45, 45))
        == "Resisting attacks at α = 1 adds 14 of these 59 sinks: just connecting the sensors takes 45."
    )
    assert "too short to tell" in format_costs((59, 56), (58, 0))
    assert format_costs((59, 56), (45, 43)).startswith("Resisting attacks at α = 1 adds from 11 to 16 of")
    assert format_costs((59, 59), (61, 55)) == "α = 1 adds at most 4 to the bill, and may add nothing."


def test_a_repeater_in_a_weak_spot_is_not_counted_as_a_sensor():
    rows = Sensors.from_columns(
        id=["gateway", "repeater", "a", "b"],
        x=[0, 10, 20, 21],
        is_site=[1, 1, 0, 0],
        planned_model=["Hub", "Extender", None, None],
    )
    models = DeviceModel("Hub", 9, radius=11), DeviceModel("Extender", 1, "repeater", radius=11)
    result = selection.evaluate_design(Design(rows, radius=2, catalogue=models))
    assert "repeater" in result.weakest.critical_set
    assert messages.format_weakest_cut(result).startswith("Weakest spot: jamming 1 link cuts off 2 sensors. ")


@pytest.mark.parametrize(
    ("share", "required", "text"),
    [
        ("2/3", "0", "66.6%"),
        ("6115/6117", "0.95", "99.9%"),
        ("6115/6117", "0.9996", "99.96%"),
        ("0.9527", "0.9525", "95.27%"),
        ("0.9524", "0.9525", "95.2%"),
        ("1", "1", "100%"),
    ],
)
def test_a_share_is_rounded_down_but_never_below_a_requirement_that_it_meets(share, required, text):
    assert format_percent(Fraction(share), Fraction(required)) == text


@pytest.mark.parametrize(
    ("gateway", "repeater", "expected"),
    [
        ("Gateway 1410S", "Repeater 702", "2 × Gateway 1410S and 1 × Repeater 702"),
        ("Outdoor gateway", "Extender", "2 Outdoor gateways and 1 Extender repeater"),
        ("LoRa gateway 8", "Repeater", "2 × LoRa gateway 8 and 1 repeater"),
    ],
)
def test_the_bill_does_not_repeat_a_role_in_a_model_name(gateway, repeater, expected):
    bill = [BillLine(gateway, "gateway", 2, Fraction(2)), BillLine(repeater, "repeater", 1, Fraction(1))]
    assert format_devices(Design(catalogue=GENERIC_MODELS), bill) == expected
