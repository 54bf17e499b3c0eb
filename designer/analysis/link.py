"""The link budget of one pair of sensors, and the reason why they are linked or not."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from designer.analysis.result import AnalysisResult, DataTable
from designer.model.design import NO_DEVICE, Design, Indices
from designer.model.edits import get_link_edit
from designer.model.errors import InputError
from designer.planning.result import to_json_number
from designer.radio import LinkSet, MissingRadiusError, compute_links
from designer.radio.devices import has_device_links
from designer.radio.link_rule import Radio, compute_margin, is_linked
from designer.radio.losses import LOSS_TERMS, Losses, compute_losses
from designer.radio.margins import list_radios
from designer.radio.measured import get_link_measurements
from designer.radio.propagation.budget import compute_range_factor
from designer.radio.propagation.terrain import TerrainProfile, check_terrain, compute_terrain_profile
from designer.radio.reach import get_sensor_radio
from designer.radio.space import compute_lengths
from solver.geometry.surface import LINK_TOLERANCE


@dataclass(frozen=True, eq=False)
class LinkResult(AnalysisResult):
    """The link from `source` to `target`, in metres and dB. Inapplicable or unknown values are None.

    `reach` is the range of a plain radius on this path. `gain` is the sum of both devices' gains. `losses`
    has each of `LOSS_TERMS` by key, or is empty without positions.
    """

    topic = "link"

    source: str
    target: str
    linked: bool
    rssi: float | None
    delivery: float | None
    distance: float | None = None
    path_loss: float | None = None
    losses: dict[str, float] = field(default_factory=dict)
    margin: float | None = None
    reach: float | None = None
    gain: float = 0.0
    profile: TerrainProfile | None = None

    @property
    def summary(self) -> str:
        void = self.profile is not None and np.isnan(self.profile.ground_heights).any()
        gap = " The terrain has a void on the way." if void else ""
        return (
            f"{self.source} {'reaches' if self.linked else 'does not reach'} {self.target}: "
            f"{self._format_cause()}.{gap}"
        )

    def _format_cause(self) -> str:
        design, rows = (
            self.design,
            [self.design.sensors.row_by_id[name] for name in (self.source, self.target)],
        )
        if not design.sensors.enabled[rows].all():
            return "a disabled sensor has no links"
        if not design.roles.active[rows].all():
            return "a site has no links while it is empty"
        if design.star_by_position and (design.roles.model[rows] == NO_DEVICE).all():
            return "in a star, sensors are linked only to gateways and repeaters"
        if design.links is None and not design.roles.may_receive[rows].any():
            return "neither forwards or may be a sink, so a link could carry nothing"
        if (state := get_link_edit(design, self.source, self.target).state) != "auto":
            return f"the link was {state} by hand"
        if self.delivery == 0:
            return "it was never heard"
        if self.rssi is not None or self.delivery is not None:
            return "as measured" if self.linked else "it was measured too weak"
        if design.links is not None and self.reach is None and self.margin is None:
            return f"the file lists {'this' if self.linked else 'no such'} link"
        if self.distance is None:
            return "a sensor without a position has no links"
        for term in LOSS_TERMS:
            if self.losses[term.key] == math.inf:
                return f"{term.blocker} blocks the signal"
        if self.margin is None:
            assert self.reach is not None
            in_range = self.distance <= self.reach * LINK_TOLERANCE
            text = (
                f"it is {self.distance:,.1f} m away, {'within' if in_range else 'beyond'} the reach of "
                f"{self.reach:,.1f} m"
            )
        else:
            in_range = self.margin > -1e-6
            longest = design.link_budget.longest_link if design.link_budget else None
            if in_range and longest is not None and self.distance > longest * LINK_TOLERANCE:
                return f"the calibration trusts no link longer than {longest:,.0f} m"
            text = (
                f"the signal has {self.margin:.1f} dB to spare"
                if in_range
                else self._format_deficit(-self.margin)
            )
        if self.linked or not in_range:
            return text
        if design.sensors.sink[rows].all() and not design.roles.forwards[rows].any():
            return f"{text}, but two gateways have nothing to send each other"
        return f"{text}, but there is no way back"

    def _format_deficit(self, deficit: float) -> str:
        largest = max(LOSS_TERMS, key=lambda term: self.losses[term.key])
        loss = self.losses[largest.key]
        largest_term = f", and the {largest.phrase} {loss:.1f} dB" if loss >= deficit else ""
        return f"the signal is {deficit:.1f} dB too weak{largest_term}"

    def list_budget_lines(self) -> list[tuple[str, str]]:
        """Return the budget as (label, value) lines. The dB values sum to the margin."""
        budget, lines = self.design.link_budget, []
        if self.distance is not None:
            lines.append(("Distance", f"{self.distance:,.1f} m"))
        terms: dict[str, float | None] = {}
        if budget and self.path_loss is not None:
            terms = {
                "Transmit power": budget.transmit_dbm,
                "Device gain": self.gain or None,
                "Calibration": budget.offset_db or None,
                "Sensitivity": -budget.sensitivity_dbm,
                "Fade margin": -budget.fade_margin_db,
                "Path loss": -self.path_loss,
            }
        if self.losses:
            terms |= {
                term.title: -self.losses[term.key] for term in LOSS_TERMS if term.is_active(self.design)
            }
        terms["Margin"] = self.margin
        lines += [(name, _format_decibels(value)) for name, value in terms.items() if value is not None]
        optional_lines = {
            "Reach": (self.reach, "{:,.1f} m"),
            "Measured signal": (self.rssi, "{:.1f} dBm"),
            "Measured delivery": (self.delivery, "{:.0%}"),
        }
        return lines + [
            (name, template.format(value).replace("-", "−"))
            for name, (value, template) in optional_lines.items()
            if value is not None
        ]

    def to_dict(self) -> dict[str, Any]:
        values = {"distance": self.distance, "path_loss": self.path_loss}
        values |= {term.key: self.losses.get(term.key) for term in LOSS_TERMS}
        if overlap := values.pop("ground_overlap"):
            values["path_loss"] = self.path_loss and self.path_loss + overlap
        values |= {"gain": self.gain, "margin": self.margin, "rssi": self.rssi, "delivery": self.delivery}
        data = {
            name: "-inf" if value == -math.inf else to_json_number(value) for name, value in values.items()
        }
        return {
            "source": self.source,
            "target": self.target,
            **data,
            "linked": self.linked,
            "reason": self.summary,
        }

    def to_table(self) -> DataTable:
        return DataTable(("line", "value"), self.list_budget_lines())


def _format_decibels(value: float) -> str:
    return f"{value:+z.1f} dB".replace("-", "−").replace("inf", "∞")


def analyze_link(design: Design, source: str, target: str, link_set: LinkSet | None = None) -> LinkResult:
    """Analyse the link from `source` to `target`, reusing `link_set` if given."""
    sensors = design.sensors
    for name in (source, target):
        if name not in sensors.row_by_id:
            raise InputError(f'there is no sensor "{name}"')
    if source == target:
        raise InputError("a link needs two different sensors")
    rows = np.array([sensors.row_by_id[source], sensors.row_by_id[target]])
    first, second = rows[:1], rows[1:]
    link_set = _compute_links_between(design, rows) if link_set is None else link_set
    matches = (link_set.source == first) & (link_set.target == second)
    matches |= (link_set.source == second) & (link_set.target == first) & (not link_set.directed)
    measured = {
        name: _nan_to_none(values[0])
        for name, values in get_link_measurements(design, first, second, True).items()
    }
    result = LinkResult(design, source, target, bool(matches.any()), measured["rssi"], measured["delivery"])
    if sensors.unplaced[rows].any():
        return result
    metres = compute_lengths(design, first, second)
    result = replace(result, distance=float(metres[0]))
    no_losses = dict.fromkeys((term.key for term in LOSS_TERMS), 0.0)
    model = design.roles.model[rows]
    if design.links is not None and not ((model != NO_DEVICE) & has_device_links(design, rows, model)).any():
        return replace(result, losses=no_losses)
    check_terrain(design, rows)
    losses = compute_losses(design, first, second, metres)
    result = replace(
        result,
        losses=no_losses | {key: loss.item() for key, loss in losses.terms.items()},
        profile=compute_terrain_profile(design, first[0], second[0], metres[0]) if design.terrain else None,
    )
    radio = _choose_radio(design, first, second, losses)
    radius, gain = (float(np.squeeze(value)) for value in radio)
    if design.link_budget is None or not math.isnan(radius):
        factor = compute_range_factor(np.maximum(losses.excess, 0), design.link_budget).item()
        return replace(result, reach=float(np.nan_to_num(radius)) * factor)
    return replace(
        result, path_loss=losses.path.item(), gain=gain, margin=compute_margin(losses, radio).item()
    )


def _choose_radio(design: Design, source: Indices, target: Indices, losses: Losses) -> Radio:
    """Return the radio with the highest margin for one pair, preferring one that links it."""
    # Behind a blocking wall every margin is −inf, so the radios are compared without the loss terms.
    unobstructed = replace(losses, excess=np.zeros(1))
    return max(
        (radio for radio, is_present in list_radios(design, source, target) if is_present[0]),
        key=lambda radio: (is_linked(losses, radio).item(), compute_margin(unobstructed, radio).item()),
        default=get_sensor_radio(design, source),
    )


def _compute_links_between(design: Design, rows: Any) -> LinkSet:
    """Compute the links between `rows`. Other sensors matter only with a survey or equipment."""
    if design.links is not None or design.measured or design.has_equipment:
        return compute_links(design)
    is_endpoint = design.sensors.enabled & np.isin(np.arange(len(design.sensors)), rows)
    try:
        return compute_links(replace(design, sensors=replace(design.sensors, enabled=is_endpoint)))
    except MissingRadiusError:
        # This raises the error again, now with a radius that suits the whole layout.
        return compute_links(design)


def _nan_to_none(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
