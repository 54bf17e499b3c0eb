"""Presets of the deployment rules for common radio stacks."""

from dataclasses import replace
from typing import NamedTuple

from designer.model.design import Design
from designer.model.edits import set_requirement

_SETTINGS = ("star", "two_way_only", "max_routers")


class StackPreset(NamedTuple):
    """The rules of a radio stack. Applying a preset leaves `serve` and the jammer unchanged."""

    max_hops: int | None = None
    capacity: int | None = None
    redundancy: int = 1
    survive_failure: bool = False
    star: bool = False
    two_way_only: bool = False
    max_routers: int | None = None

    def apply_to(self, design: Design) -> Design:
        rules = self._asdict()
        settings = {name: rules.pop(name) for name in _SETTINGS}
        return set_requirement(replace(design, **settings), **rules)

    @classmethod
    def from_design(cls, design: Design) -> StackPreset:
        values = vars(design.requirement.rules) | {name: getattr(design, name) for name in _SETTINGS}
        return cls(*(values[name] for name in cls._fields))


# docs/rules.md has the source of each figure.
STACK_PRESETS = {
    "No rules": StackPreset(),
    "LoRaWAN": StackPreset(max_hops=1, star=True),
    "Meshtastic": StackPreset(max_hops=4),
    "Zigbee": StackPreset(max_hops=30, two_way_only=True),
    "Thread": StackPreset(max_hops=15, capacity=250, two_way_only=True, max_routers=32),
    "WirelessHART, 8 s": StackPreset(capacity=100, survive_failure=True, two_way_only=True),
    "WirelessHART, 1 s": StackPreset(max_hops=2, capacity=12, survive_failure=True, two_way_only=True),
}
