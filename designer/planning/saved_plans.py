"""Saved plans: scenarios that a project stores for comparison."""

from dataclasses import replace

from designer.model.design import Design, SavedPlan, Sensors, is_same_column
from designer.model.edits import generate_unique_names, with_proposal
from designer.model.equipment import with_plan
from designer.model.errors import InputError
from designer.model.parts import Phase
from designer.model.settings import Affects, list_affecting_fields
from designer.planning.devices import list_left_out

# A scenario's own plan and prices. The other columns, and these members, are the layout.
_PRICE_COLUMNS = ("sink_cost", "site_cost", "annual_cost")
_SCENARIO_COLUMNS = ("sink", "planned_model", "left_out", *_PRICE_COLUMNS)
_LAYOUT_MEMBERS = (
    *("geographic", "links", "directed", "link_edits"),
    *("walls", "terrain", "measured", "measured_one_way"),
)


def capture_plan(design: Design, name: str, phases: tuple[Phase, ...] = ()) -> SavedPlan:
    return SavedPlan(name, with_proposal(Design(), design), phases)


def save_current_plan(design: Design, phases: tuple[Phase, ...] = ()) -> Design:
    """Return `design` with its current state saved under the first unused name."""
    [name] = generate_unique_names("Plan ", 1, {plan.name for plan in design.plans})
    return replace(design, plans=(*design.plans, capture_plan(design, name, phases)))


def rename_plan(design: Design, row: int, name: str) -> Design:
    name, plans = " ".join(name.split()), list(design.plans)
    if not name:
        raise InputError("A plan needs a name.")
    if any(plan.name == name for index, plan in enumerate(plans) if index != row):
        raise InputError(f'There is already a plan named "{name}".')
    plans[row] = replace(plans[row], name=name)
    return replace(design, plans=tuple(plans))


def has_layout_changed(design: Design, plan: SavedPlan) -> bool:
    columns = set(list_affecting_fields(Sensors, Affects.RESULT)).difference(_SCENARIO_COLUMNS)
    return any(getattr(design, name) != getattr(plan.design, name) for name in _LAYOUT_MEMBERS) or not all(
        is_same_column(getattr(design.sensors, name), getattr(plan.design.sensors, name)) for name in columns
    )


def apply_saved_plan(design: Design, plan: SavedPlan) -> Design:
    """Return the layout of `design` with the devices, rules, radio and prices of `plan`.

    Models that were added since stay in the catalogue, as excluded.
    """
    saved, row_by_id = plan.design, design.sensors.row_by_id
    shared = saved.sensors.take([name in row_by_id for name in saved.sensors.id])
    sensors = design.sensors.with_values(
        [row_by_id[name] for name in shared.id], **{name: getattr(shared, name) for name in _PRICE_COLUMNS}
    )
    added = [
        replace(item, excluded=True) for item in design.catalogue if saved.find_model_index(item.name) is None
    ]
    layout = {name: getattr(design, name) for name in _LAYOUT_MEMBERS}
    design = replace(
        with_proposal(design, saved), sensors=sensors, catalogue=(*saved.catalogue, *added), **layout
    )
    models = {name: model for name, model in zip(shared.id, shared.planned_model, strict=True) if model}
    return with_plan(design, saved.sinks, models, list_left_out(saved))
