"""The fewest new sinks, when they can stand anywhere (section 4 of the paper)."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
lazy from scipy.spatial import KDTree

from solver.control import Deadline, Progress, Stop, Stopped
from solver.deployment.service import BrokenRule, find_broken_rules
from solver.flow.attack import AttackGraph
from solver.geometry.discs import Discs
from solver.geometry.surface import LINK_TOLERANCE, get_surface
from solver.jamming.limit import with_loss_limit
from solver.jit.preparation import prepare_selection_input
from solver.network import Key, Network, NetworkLike
from solver.robustness.persistence import WeakestCut, find_critical_vertices
from solver.rules import Rules, as_rules
from solver.selection.formulation.repair import build_maximal_solution
from solver.selection.methods import auto
from solver.selection.placement.candidates import CandidatePositions, Layout, LinkPredicate
from solver.selection.placement.formulation import add_candidate_positions, formulate_placement
from solver.selection.plan import NO_PLAN_MESSAGE, format_broken_rules
from solver.selection.presolve.reduction import Reduction
from solver.selection.state.incumbent import FLOAT_MARGIN
from solver.selection.state.knapsack import compute_knapsack_bounds
from solver.selection.state.run import RunSettings
from solver.selection.supervisor import run_method
from solver.selection.timeout_extension import create_preparation_deadline
from solver.weights import Floats, Int64Array, Mask, parse_alpha

_MAX_SINKS = 200_000
# The search for crossings ends after this share of the time. Choosing among them takes about as long again.
_CANDIDATE_FRACTION = 1 / 3
# Up to this radius in metres, circles cross on the ellipsoid as on a sphere, within the link tolerance.
_MAX_SPHERICAL_RADIUS = 20_000


@dataclass(frozen=True)
class Placement:
    """The new sinks' `positions`, in the form given. A position is repeated where it takes several sinks.

    `lower_bound`, and the status `optimal`, hold for sinks `anywhere`, or else only among the candidates.
    When α is out of reach, `obstacle` is the attack that no new sink prevents. When a rule is, `reason`
    says so, and `broken` names the sensors. The status is `unknown` if the time ended before there was any
    plan.
    """

    status: str
    positions: tuple[tuple[float, ...], ...] = ()
    lower_bound: int | None = None
    anywhere: bool = True
    obstacle: WeakestCut | None = None
    broken: tuple[BrokenRule, ...] = ()
    reason: str | None = None


def place_sinks(
    network: NetworkLike,
    sinks: Iterable[Key],
    positions: ArrayLike,
    radius: ArrayLike,
    alpha: Any,
    attack: str = "links",
    time_limit: float = 30,
    seed: int = 0,
    protect_sinks: bool = False,
    *,
    rules: Rules | None = None,
    geographic: bool = False,
    hears: LinkPredicate | None = None,
    spots: ArrayLike = (),
    progress: Callable[[Progress], None] | None = None,
    stop: Stop | None = None,
) -> Placement:
    """Add the fewest sinks to the present `sinks` so that π ≥ α, and the `rules` hold.

    `positions` has a row for each sensor: x, y and perhaps z, or longitude and latitude if `geographic`, or
    NaN for a sensor that can reach no new sink. `radius` is one number, or one for each. A new sink has
    importance 0 and attack cost 1, and a link of attack cost 1 from every sensor within that sensor's radius.
    `hears` can forbid some of those links, as walls do. `spots` are further places worth trying, such as
    hilltops, as rows of two coordinates or with a height as the third. Progress counts sinks in place of
    cost.
    """
    network = prepare_selection_input(network, rules, stop)
    deadline = Deadline(time_limit, stop)
    demand, rules = parse_alpha(alpha), as_rules(rules)
    if rules.has_two_shares or rules.min_separation:
        raise ValueError(
            "placement takes neither serve_redundant nor min_separation. Select among sites instead"
        )
    points, radii = _read_layout(network, positions, radius, geographic)
    network, present = (
        replace(network, positions=points[:, :2], geographic=geographic),
        network.to_mask(sinks),
    )
    preparing = create_preparation_deadline(deadline, network.size).is_stopped
    try:
        # A new sink can stand on any sensor, so only what a jammer silences itself is beyond help.
        rules = with_loss_limit(rules, network, np.ones(network.size, bool), preparing)
        breaks_rules = bool(find_broken_rules(network, present, rules, preparing))
    except Stopped:
        return Placement("unknown", reason=NO_PLAN_MESSAGE)
    graph = AttackGraph.from_network(network, attack, protect_sinks, present)
    # Whatever lies outside this cut is absorbed without help, and no deficient set gains from including it.
    deficient = graph.cut_at(demand, graph.get_sink_vertices(present))
    if not (deficient.shortfall or breaks_rules):
        return Placement("optimal", (), 0)

    first_exit = graph.size - network.size
    in_demand = deficient.side[first_exit:] | breaks_rules
    rows = np.flatnonzero(in_demand & np.isfinite(points).all(axis=1) & np.isfinite(radii))
    heights = points[rows, 2] if points.shape[1] == 3 else np.zeros(len(rows))
    candidates = CandidatePositions(np.empty((0, 3)), csr_array(np.zeros((0, 0), np.int32)), True, 1)
    if len(rows):
        ranges = Discs(get_surface(geographic), points[rows, :2], radii[rows])
        further = np.asarray(spots, float) if np.ndim(spots) == 2 else np.asarray(spots, float).reshape(-1, 2)
        layout = Layout(ranges, heights, rows, hears, further)
        candidates = layout.find_candidates(
            Deadline(_CANDIDATE_FRACTION * deadline.get_remaining_seconds(), stop)
        )
        if rules.jammer is not None:
            candidates = layout.add_sensor_positions(candidates)
    position_index, sensor = np.array(candidates.reach.nonzero(), np.intp)
    reaches_a_position = np.isin(np.arange(graph.size), first_exit + rows[sensor])
    if obstacle := _find_unavoidable_cut(
        network, graph, graph.get_sink_vertices(present) | reaches_a_position, demand
    ):
        return Placement(
            "infeasible", anywhere=bool(reaches_a_position[first_exit + rows].all()), obstacle=obstacle
        )
    extended = add_candidate_positions(network, present, position_index, rows[sensor], candidates.coordinates)
    try:
        broken = _find_unsatisfiable_rules(network, extended, rules, preparing) if breaks_rules else ()
    except Stopped:
        return Placement("unknown", reason=NO_PLAN_MESSAGE)
    if broken:
        reason = format_broken_rules(broken, rules, "any number of new sinks")
        return Placement("infeasible", anywhere=hears is None, broken=broken, reason=reason)

    jammable, destructible = attack != "nodes", attack != "links" and not protect_sinks
    reduction = formulate_placement(extended, graph, demand, rules, ~deficient.side, jammable, destructible)
    counts, bound = _minimize_sink_count(reduction, seed, deadline, progress)
    chosen = np.repeat(candidates.coordinates[:, : points.shape[1]], counts[network.size :], axis=0)
    if not candidates.complete:
        # A bound among only some of the candidates proves nothing, so count what any one sink could absorb.
        max_absorbed = 1 if destructible else candidates.max_in_reach if jammable else math.inf
        needed = deficient.shortfall / deficient.scale / max_absorbed
        apart = _compute_packing_bound(network, present, radii, rules)
        bound = min(bound, max(1, math.ceil(needed * (1 - FLOAT_MARGIN)), apart))
    status = "optimal" if bound == len(chosen) else "feasible"
    anywhere = hears is None and _is_candidate_set_exact(heights, radii[rows], rules, geographic)
    return Placement(status, tuple(map(tuple, chosen.tolist())), bound, anywhere)


def _minimize_sink_count(
    reduction: Reduction, seed: int, deadline: Deadline, progress: Callable[[Progress], None] | None
) -> tuple[Int64Array, int]:
    """The sinks on each row of the extended network, and the lower bound on the new ones."""
    if sum(compute_knapsack_bounds(reduction.problem)) > _MAX_SINKS:
        raise ValueError(f"this requirement needs more than {_MAX_SINKS:,} new sinks")

    def report(_: Int64Array, cost: int, bound: int) -> None:
        if progress:
            progress(Progress(deadline.get_elapsed_seconds(), Fraction(cost), Fraction(bound), ()))

    best = run_method(
        reduction.problem,
        auto.solve,
        RunSettings.from_arguments(1, seed),
        deadline,
        build_maximal_solution(reduction.problem),
        report,
        is_maximal=True,
    )
    if reduction.problem.find_violated_rows(best.chosen):
        raise AssertionError("the placement failed its exact recheck")
    return reduction.to_item_counts(best.chosen), best.bound


def _compute_packing_bound(network: Network, present: Mask, radii: Floats, rules: Rules) -> int:
    """A bound for sinks anywhere under a hop limit: a greedy packing of sensors that can share no sink."""
    positions, (_, tail, head) = network.positions, network.get_arcs()
    if rules.max_hops is None or not np.isfinite(positions).all() or not np.isfinite(radii).all():
        return 0
    failed = [
        each.sensors
        for each in find_broken_rules(network, present, Rules(max_hops=rules.max_hops))
        if each.rule == "max_hops"
    ]
    in_space = get_surface(network.geographic).to_cartesian(positions)
    longest_link = (
        np.linalg.norm(in_space[tail] - in_space[head], axis=1).max(initial=0) if rules.max_hops > 1 else 0
    )
    points = in_space[network.to_mask(key for keys in failed for key in keys)]
    distance = 2 * (radii.max() + (rules.max_hops - 1) * longest_link) * LINK_TOLERANCE
    tree, is_free, count = KDTree(points), np.ones(len(points), bool), 0
    for point in np.argsort(tree.query_ball_point(points, distance, return_length=True), kind="stable"):
        if is_free[point]:
            is_free[tree.query_ball_point(points[point], distance)] = False
            count += 1
    return count * rules.redundancy


def _is_candidate_set_exact(heights: Floats, radii: Floats, rules: Rules, geographic: bool) -> bool:
    """Whether no plan with sinks anywhere at all can do with fewer than the best among the candidates."""
    # Where a sensor needs more than its nearest sink, a new sink that forwards to another could save one.
    if rules.redundancy > 1 or rules.capacity is not None:
        return False
    # A jammer cares where a sink stands, and not only whom it reaches.
    if rules.jammer is not None:
        return False
    if geographic and radii[0] > _MAX_SPHERICAL_RADIUS:
        return False
    return bool(np.ptp(heights) == 0 and np.ptp(radii) == 0)


def _find_unsatisfiable_rules(
    network: Network, extended: Network, rules: Rules, stop: Stop
) -> tuple[BrokenRule, ...]:
    """The rules that stay broken with any number of sinks on every position."""
    is_position, position_capacity = (
        np.arange(extended.size) >= network.size,
        0 if rules.capacity == 0 else math.inf,
    )
    unlimited = replace(
        extended, sink_capacity=np.where(is_position, position_capacity, extended.sink_capacity)
    )
    broken = find_broken_rules(
        unlimited, extended.required + is_position * max(2, rules.redundancy), rules, stop
    )
    return tuple(
        BrokenRule(
            each.rule,
            network.get_keys(each.sensors),
            network.get_keys([row for row in each.culprits if not is_position[row]]),
            each.jamming
            and replace(
                each.jamming,
                silenced=network.get_keys([row for row in each.jamming.silenced if not is_position[row]]),
            ),
        )
        for each in broken
    )


def _read_layout(
    network: Network, positions: ArrayLike, radius: ArrayLike, geographic: bool
) -> tuple[Floats, Floats]:
    try:
        points, radii = np.asarray(positions, float), np.asarray(radius, float)
    except TypeError:
        raise ValueError("positions and radius must be numbers, in the order of the sensors") from None
    if points.shape not in ((network.size, 2), (network.size, 2 if geographic else 3)):
        raise ValueError(f"positions must have a row of coordinates for each of the {network.size} sensors")
    if radii.shape not in ((), (network.size,)) or (radii < 0).any() or np.isinf(radii).any():
        raise ValueError("radius must be a finite number of 0 or more, or one for each sensor")
    if geographic and (beyond := np.abs(points[:, 1]) > 90).any():
        raise ValueError(
            f"sensor {network.keys[beyond.argmax()]!r}: the latitude, given second, is beyond 90°"
        )
    return points, np.broadcast_to(radii, network.size)


def _find_unavoidable_cut(
    network: Network, graph: AttackGraph, served: Mask, demand: Fraction
) -> WeakestCut | None:
    """The attack that stays too cheap even with any number of sinks at all the served vertices."""
    weakest = WeakestCut.from_vertex_set(find_critical_vertices(graph, served), graph, network)
    return weakest if weakest.value < demand else None
