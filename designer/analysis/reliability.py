"""Reliability: the probability that each sensor is served under random fading."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
lazy from scipy.spatial import KDTree
lazy from scipy.special import ndtr

from designer.analysis.result import AnalysisResult, DataTable, StatusCallback
from designer.model.design import NO_DEVICE, Design, Floats, Indices, Mask
from designer.model.errors import InputError
from designer.model.quantities import format_count
from designer.planning.devices import get_sink_capacities
from designer.planning.networks import build_network
from designer.planning.result import compute_service
from designer.radio import compute_links
from designer.radio.fading import MIN_PROBABILITY, FadingLinks, ServiceRequirement, simulate_fading
from designer.radio.losses import compute_losses
from designer.radio.margins import compute_max_link_length, compute_measured_margins, compute_model_margins
from designer.radio.measured import get_link_measurements
from designer.radio.overrides import LinkOverrides
from designer.radio.pairs import deduplicate_pairs
from designer.radio.propagation.budget import MIN_MARGIN, get_max_link_length
from designer.radio.space import iter_near_pairs, to_cartesian
from solver.control import Stop, Stopped
from solver.geometry.surface import LINK_TOLERANCE

DEFAULT_FADING_DB = 8.0
RELIABLE_PROBABILITY = 0.99
"""A sensor with a lower probability is reported as unreliable."""
# A link whose deficit exceeds this many standard deviations has a probability below `MIN_PROBABILITY`.
_MAX_DEVIATIONS = 4.33
# A design with more pairs is simulated on a subset, since the time is proportional to the pair count.
_MAX_PAIRS = 500_000
# In that subset, each row is paired with this many of its nearest devices, and as many nearest forwarders.
_NEAREST_COUNT = 16


@dataclass(frozen=True, eq=False)
class ReliabilityResult(AnalysisResult):
    """`probabilities` are those of `rows`. `served_shares` has the served importance of each trial.

    Unless `complete`, weak links were omitted, which could only raise the probabilities. The probabilities
    ignore capacities, which leave the sensors `over_capacity` unserved even without fading.
    """

    topic = "reliability"

    rows: Indices
    probabilities: Floats
    served_shares: Floats
    fading: float
    complete: bool
    over_capacity: tuple[str, ...] = ()

    @property
    def share_95(self) -> float:
        return float(np.sort(self.served_shares)[len(self.served_shares) // 20])

    @property
    def summary(self) -> str:
        uncertain = int((self.probabilities < RELIABLE_PROBABILITY).sum())
        unreliable_text = f"Every sensor has a chance of {RELIABLE_PROBABILITY:.0%} or more."
        if uncertain:
            unreliable_text = (
                f"The chance is below {RELIABLE_PROBABILITY:.0%} for {format_count(uncertain, 'sensor')}."
            )
        caveat = (
            "" if self.complete else " Weak links far from these were left out, so this is on the safe side."
        )
        if self.over_capacity:
            caveat += (
                f" This ignores the sinks' capacity, which leaves "
                f"{format_count(len(self.over_capacity), 'sensor')} "
                "unserved even without fading."
            )
        return (
            f"With {self.fading:.3g} dB of fading, {_format_percent(self.served_shares.mean())} is "
            "served on average, "
            f"and at least {_format_percent(self.share_95)} in 95% of "
            f"{format_count(len(self.served_shares), 'trial')}. "
            f"{unreliable_text}{caveat}"
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "probability": dict(
                zip(self.design.sensors.id[self.rows], self.probabilities.tolist(), strict=True)
            ),
            "expected_share": float(self.served_shares.mean()),
            "share_95": self.share_95,
            "fading": self.fading,
            "trials": len(self.served_shares),
            "complete": self.complete,
            "over_capacity": list(self.over_capacity),
        }

    def to_table(self) -> DataTable:
        """Return the sensors by ascending probability."""
        order = np.argsort(self.probabilities, kind="stable")
        ids = self.design.sensors.id[self.rows[order]]
        return DataTable(
            ("id", "probability"), list(zip(ids, self.probabilities[order].tolist(), strict=True))
        )


def _format_percent(fraction: float) -> str:
    """Format `fraction` as a percentage, rounded down so that only 1 gives 100%."""
    return f"{math.floor(fraction * 1000 + 1e-9) / 10:g}%"


def simulate_reliability(
    design: Design,
    *,
    fading: float | None = None,
    trials: int = 1000,
    seed: int = 0,
    on_status: StatusCallback | None = None,
    stop: Stop | None = None,
) -> ReliabilityResult:
    """Simulate fading on every pair, unless there are too many.

    In that case the design's links and each row's nearest receivers are simulated, so that the work grows
    linearly. A mesh is then simulated again with all pairs of its least reliable sensors.
    """
    budget, sensors, roles = design.link_budget, design.sensors, design.roles
    if budget is None or design.links is not None:
        raise InputError(
            "reliability needs a link budget, since it goes by each link's margin. Choose a radio"
        )
    if not design.sinks:
        raise InputError("there are no sinks yet. Select some first")
    if fading is None:
        fading = DEFAULT_FADING_DB if budget.fading_db is None else budget.fading_db
    if math.isnan(fading):
        raise InputError("the standard deviation must be a number", location="--fading")

    def check_stop() -> None:
        if stop is not None and stop():
            raise Stopped

    link_set, rules = compute_links(design), design.requirement.rules
    requirement = ServiceRequirement(
        np.flatnonzero(sensors.sink & sensors.enabled),
        roles.forwards & roles.active,
        rules.max_hops,
        rules.min_redundancy,
    )
    rows = np.flatnonzero(roles.active & ~sensors.is_site)
    weights = sensors.importance[rows] if sensors.importance[rows].any() else np.ones(len(rows))
    if not len(rows):
        raise InputError("there are no sensors to serve")

    over_capacity: tuple[str, ...] = ()
    if rules.capacity is not None or np.isfinite(get_sink_capacities(design)).any():
        service = compute_service(design, link_set, build_network(design, link_set), stop)
        over_capacity = tuple(
            str(name) for item in service.broken if item.rule == "capacity" for name in item.sensors
        )

    def simulate_pairs(focus: Mask, *subsets: tuple[Indices, Indices]) -> ReliabilityResult:
        if on_status:
            on_status("finding the links that may work")
        first, second = _find_near_pairs(
            design, focus, budget.fade_margin_db + _MAX_DEVIATIONS * fading, check_stop
        )
        pairs = (first, second), (link_set.source, link_set.target), *subsets
        first, second = deduplicate_pairs(*np.concatenate(pairs, axis=1))
        links = _build_fading_links(design, first, second, fading, check_stop)
        served_counts, served_shares = np.zeros(len(rows)), list[float]()
        for served in simulate_fading(links, requirement, trials, np.random.default_rng(seed), check_stop):
            is_lost = ~served[rows]
            served_counts += served.shape[1] - np.count_nonzero(is_lost, axis=1)
            losing = is_lost.any(axis=1)
            served_shares += (1 - weights[losing] @ is_lost[losing] / weights.sum()).clip(0).tolist()
            if on_status:
                on_status(f"{len(served_shares):,} of {trials:,} trials")
        complete = bool(focus[receivers].all() or (served_counts == trials).all())
        return ReliabilityResult(
            design, rows, served_counts / trials, np.array(served_shares), fading, complete, over_capacity
        )

    devices, max_rows = roles.model != NO_DEVICE, max(1, _MAX_PAIRS // int(roles.active.sum()))
    receivers = devices if rules.max_hops == 1 else devices | requirement.forwards
    if receivers.sum() <= max(2 * max_rows, _NEAREST_COUNT):
        return simulate_pairs(receivers)
    nearest = [_find_nearest_pairs(design, mask) for mask in (devices, receivers & ~devices)]
    focus = np.zeros(len(sensors), bool)
    result = simulate_pairs(focus, *nearest)
    if result.complete or (receivers == devices).all():
        return result
    uncertain_count = min(max_rows, int((result.probabilities < 1).sum()))
    focus[rows[np.argsort(result.probabilities, kind="stable")[:uncertain_count]]] = True
    return simulate_pairs(focus, *nearest)


def _find_nearest_pairs(design: Design, receivers: Mask) -> tuple[Indices, Indices]:
    """Return the pairs of each row with its `_NEAREST_COUNT` nearest `receivers`."""
    placed = design.roles.active & ~design.sensors.unplaced
    rows, targets = np.flatnonzero(placed), np.flatnonzero(placed & receivers)
    if not len(targets):
        return targets, targets
    count = min(_NEAREST_COUNT, len(targets))
    indices = KDTree(to_cartesian(design, targets)).query(to_cartesian(design, rows), count)[1]
    return np.repeat(rows, count), targets[np.ravel(indices)]


def _find_near_pairs(
    design: Design, focus: Mask, bonus_db: float, check_stop: Callable[[], None]
) -> tuple[Indices, Indices]:
    """Return the pairs with an endpoint in `focus` that could link with `bonus_db` more margin."""
    placed = design.roles.active & ~design.sensors.unplaced
    batches = [(np.empty(0, np.intp), np.empty(0, np.intp))]
    if (focus & placed).any():
        metres = compute_max_link_length(design, np.flatnonzero(placed), bonus_db)
        for first, second, _ in iter_near_pairs(
            design, np.flatnonzero(focus & placed), np.flatnonzero(placed), metres
        ):
            check_stop()
            batches.append((first, second))
    first, second = np.concatenate(batches, axis=1)
    return first, second


def _build_fading_links(
    design: Design, first: Indices, second: Indices, fading: float, check_stop: Callable[[], None]
) -> FadingLinks:
    budget, parts = design.link_budget, []
    assert budget is not None
    for part in np.array_split(np.arange(len(first)), len(first) // 100_000 + 1):
        check_stop()
        margins = _compute_both_margins(design, first[part], second[part]) + budget.fade_margin_db
        modelled = ndtr(margins / fading) if fading else margins >= MIN_MARGIN
        deliveries = np.array(
            [
                get_link_measurements(design, *endpoints, directed=True)["delivery"]
                for endpoints in ((first[part], second[part]), (second[part], first[part]))
            ]
        )
        # A measured delivery includes the fading. It does not restore a link that is blocked or too weak.
        parts.append(np.where(np.isnan(deliveries) | (margins == -np.inf), modelled, deliveries))
    forward, backward = probabilities = np.concatenate(parts, axis=1).astype(float)
    is_likely = probabilities.max(axis=0, initial=0) >= MIN_PROBABILITY
    return FadingLinks(first[is_likely], second[is_likely], forward[is_likely], backward[is_likely])


def _compute_both_margins(design: Design, first: Indices, second: Indices) -> Floats:
    """Return the margins in both directions. Measurements and edits override the model.

    An override without a measured RSSI has an infinite margin, positive or negative.
    """
    budget, sensors = design.link_budget, design.sensors
    assert budget is not None
    losses = compute_losses(design, first, second)
    margins = np.array([compute_model_margins(design, first, second, losses)] * 2)
    if not np.isnan(sensors.radius).all():
        margins[1] = compute_model_margins(design, second, first, losses)
    beyond = (losses.metres > get_max_link_length(budget) * LINK_TOLERANCE) & np.isnan(
        sensors.radius[[first, second]]
    )
    margins[beyond | sensors.unplaced[first] | sensors.unplaced[second] | np.isnan(margins)] = -np.inf
    states = LinkOverrides.from_design(design).get_link_states(first, second)
    margins[:, states == 0] = -np.inf
    known = np.flatnonzero(states == 1)
    for direction, endpoints in enumerate([(first[known], second[known]), (second[known], first[known])]):
        margins[direction, known] = np.nan_to_num(compute_measured_margins(design, *endpoints), nan=np.inf)
    return np.array([margins.min(axis=0)] * 2) if design.two_way_only else margins
