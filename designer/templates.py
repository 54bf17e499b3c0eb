"""Templates: empty designs for common deployments, each with its radio, rules and α."""

from dataclasses import replace
from fractions import Fraction

from designer.model.catalogue import GENERIC_MODELS
from designer.model.design import Design
from designer.model.edits import set_requirement
from designer.model.settings import TRAFFIC_SETTINGS, Requirement
from designer.planning.radio_setup import apply_radio_options
from designer.planning.stacks import STACK_PRESETS
from designer.radio import PRESETS

BLANK_DESIGN = Design(radius=10.0)
_LORAWAN = apply_radio_options(
    STACK_PRESETS["LoRaWAN"].apply_to(Design(catalogue=GENERIC_MODELS[:2], report_interval=900.0)),
    {"radio": "lora", "region": "EU868", "environment": "urban"},
)

TEMPLATES = {
    "A town's LoRaWAN": set_requirement(_LORAWAN, alpha=Fraction(0), serve=Fraction(95, 100)),
    "A street-light mesh": set_requirement(
        Design(radius=80.0), alpha=Fraction(1, 20), max_hops=8, capacity=250
    ),
    "A building": set_requirement(
        STACK_PRESETS["Thread"].apply_to(Design(link_budget=PRESETS["802.15.4"])), alpha=Fraction(1, 4)
    ),
    "A community mesh": set_requirement(
        STACK_PRESETS["Meshtastic"].apply_to(Design(link_budget=PRESETS["Meshtastic"])), alpha=Fraction(0)
    ),
}


def apply_template(template: Design, layout: Design) -> Design:
    """Return `layout` with the radio, traffic, rules, α and catalogue of `template`.

    Values from the layout's file take precedence. A `template` that has sensors is ignored.
    """
    if len(template.sensors):
        return layout
    has_radio = layout.links is not None or layout.radius is not None or layout.link_budget is not None
    if not has_radio and not layout.sensors.unplaced.all():
        radius = None if template.radius == BLANK_DESIGN.radius else template.radius
        layout = replace(layout, radius=radius, link_budget=template.link_budget)
        if layout.report_interval is None and template.has_traffic:
            layout = replace(layout, **{item.name: getattr(template, item.name) for item in TRAFFIC_SETTINGS})
    if layout.requirement == Requirement() and not layout.star:
        layout = replace(
            layout,
            requirement=template.requirement,
            star=template.star,
            max_routers=template.max_routers,
            two_way_only=layout.two_way_only or template.two_way_only,
        )
    return replace(layout, catalogue=layout.catalogue or template.catalogue)
