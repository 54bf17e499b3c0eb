"""A plan result prepared for drawing, indexed by the displayed design's rows. Any thread may build one."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from designer.model.design import Design
from designer.model.edits import find_rows
from designer.planning.areas import ServiceAreas
from designer.planning.result import PlanResult
from designer.report.messages import list_weak_spots, should_show_weak_spots
from designer.report.rules import format_relaying_warning
from designer.ui.state.scene import Indices, Mask, to_row_pairs


def _create_empty_rows() -> Indices:
    return np.empty(0, np.intp)


@dataclass(frozen=True, eq=False)
class CriticalRegion:
    """A critical cut as rows. `unreached` is True if its sensors have no route even without an attack.

    `focus` holds the rows of the outlined component, which is labelled `caption`. `title` is the legend text.
    """

    critical: Mask
    cut_links: Indices
    cut_sensors: Indices
    unreached: bool
    meets_requirement: bool
    focus: Indices = field(default_factory=_create_empty_rows)
    caption: str = ""
    title: str = ""

    @classmethod
    def from_result(cls, result: PlanResult, design: Design) -> Self | None:
        weakest = result.weakest
        if weakest is None or not should_show_weak_spots(result):
            return None
        # Sensors that are left out have a mark of their own, and are no loss.
        critical = _create_id_mask(design, weakest.critical_set) & ~design.sensors.left_out
        if not critical.any():
            return None
        cut_links = to_row_pairs(
            design, [(str(inside), str(outside)) for inside, outside in weakest.cut_links]
        )
        cut_sensors = np.flatnonzero(_create_id_mask(design, weakest.cut_nodes))
        meets_requirement = weakest.value >= result.design.requirement.alpha
        region = cls(critical, cut_links, cut_sensors, weakest.value == 0, meets_requirement)
        return region.with_focus(result, design, 0) if result.design.sensors.sink.any() else region

    def with_focus(self, result: PlanResult, design: Design, index: int) -> Self:
        components = list_weak_spots(result.weakest) if result.weakest else []
        if index >= len(components):
            return self
        caption = f"Weak spot {index + 1:,} of {len(components):,}" if index else "Weakest spot"
        caption += " (acceptable)" if self.meets_requirement and not self.unreached else ""
        focus = np.flatnonzero(_create_id_mask(design, components[index].sensors))
        return replace(self, focus=focus, caption="Reaches no sink" if self.unreached else caption)


@dataclass(frozen=True, eq=False)
class ResultOverlay:
    """`violating_rows` are the sensors that violate a deployment rule.

    `warning` concerns forwarding sensors.
    """

    critical_region: CriticalRegion | None = None
    areas: ServiceAreas | None = None
    violating_rows: Indices = field(default_factory=_create_empty_rows)
    warning: str = ""

    @classmethod
    def from_result(
        cls, result: PlanResult | None, design: Design, areas: ServiceAreas | None = None
    ) -> Self:
        """Build the overlay of `result` for `design`. Pass previous `areas` to avoid recomputing them."""
        if result is None:
            return cls()
        sensors, has_sinks = result.design.sensors, bool(result.design.sensors.sink.any())
        if areas is None and result.weakest and has_sinks and sensors.id is design.sensors.id:
            areas = result.areas
            # These are cached now, on the worker's thread, so that painting need not wait for them.
            _ = areas.colours, areas.route_links, areas.load, areas.max_hops, areas.margins
        violations = result.broken_rules if has_sinks or not result.weakest else ()
        violating_rows = np.flatnonzero(
            _create_id_mask(design, [name for rule in violations for name in rule.sensors])
        )
        warning = (
            format_relaying_warning(result)
            if has_sinks and areas is not None and areas.design is result.design
            else ""
        )
        return cls(CriticalRegion.from_result(result, design), areas, violating_rows, warning)


EMPTY_OVERLAY = ResultOverlay()


def warm_result_caches(result: PlanResult) -> PlanResult:
    """Fill the caches that displaying `result` needs on the calling thread, and return it."""
    ResultOverlay.from_result(result, result.design)
    return result


def _create_id_mask(design: Design, ids: Collection[Hashable]) -> Mask:
    size = len(design.sensors)
    if isinstance(ids, frozenset) and 2 * len(ids) > size:
        return np.fromiter(map(ids.__contains__, design.sensors.id), bool, size)
    mask = np.zeros(size, bool)
    mask[find_rows(design, map(str, ids))] = True
    return mask
