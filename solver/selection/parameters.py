"""The tuning of the engine, in one object.

No value here can make an answer wrong. Each changes only how soon a plan or a bound improves. The groups that
kernels read are named tuples, and a field must keep its type there, or the kernel is compiled again.
"""

from dataclasses import dataclass, field
from typing import NamedTuple


class SearchParameters(NamedTuple):
    """The local searches. Temperatures are in prices of a typical sink, and violations in sinks."""

    # A larger window allows longer chains of moves, but a gain in one corner is more often lost in another.
    sinks_in_window: tuple[int, int] = (15, 45)
    # Each pass over the network cools its windows in more sweeps. Slow cooling gives better plans, later.
    first_sweeps: float = 8.0
    sweep_growth: float = 1.4
    max_sweeps: float = 400.0
    # A candidate is drawn e times less often for each `draw_scale` of a sink's price in its reduced cost. The
    # scale varies between windows by up to the factor `draw_spread`, which helps to leave a local optimum.
    draw_scale: float = 0.07
    draw_spread: float = 2.0

    # Annealing moves from the first value of each pair to the last. The energy of a candidate is a mix of its
    # price and its reduced cost, in which the reduced cost has the given share.
    first_temperature: float = 0.05
    last_temperature: float = 0.01
    first_reduced_fraction: float = 0.7
    last_reduced_fraction: float = 0.3
    # This share of the moves also replaces a neighbouring sink. Of those, `split_fraction` begin with an
    # candidate that is too small to replace the closed sink alone.
    compound_fraction: float = 0.25
    split_fraction: float = 0.3
    # The random walk to that neighbour. A longer walk fails less often, but ends further away.
    walk_steps: int = 40

    # Where most sinks have one price, this many passes of the swap search come before each annealing pass.
    swap_passes: int = 10
    first_swap_temperature: float = 0.015
    last_swap_temperature: float = 0.005
    # The weight of reduced costs beside the violation. More follows the relaxation, and explores less.
    swap_reduced_weight: float = 0.6
    # A sink whose closing adds less violation than this is idle. In `jump_fraction` of its moves, it may go
    # to any violated place.
    idle_violation: float = 0.2
    jump_fraction: float = 0.5
    # The weight that an unserved sensor gains in each sweep. More leaves a local optimum sooner.
    weight_step: float = 0.002

    # For each removal, the row weighting search compares this many chosen candidates. More makes better
    # steps, and fewer.
    candidates_sampled: int = 500


class PenaltyParameters(NamedTuple):
    """Annealing with a penalty. Temperatures are in prices of a typical device."""

    # Gains in small windows add up, and large ones move the quota to where it saves most.
    devices_in_window: tuple[int, int] = (8, 55)
    first_sweeps: float = 15.0
    sweep_growth: float = 1.7
    max_sweeps: float = 1500.0
    # The first temperature varies between windows by up to the factor `temperature_spread`.
    first_temperature: float = 0.1
    temperature_spread: float = 1.5
    last_temperature: float = 0.012
    # The first penalty weight is this many times the plan's price for each unit of importance. After each
    # sweep it is multiplied or divided by `penalty_weight_step`.
    first_penalty_weight: float = 3.0
    penalty_weight_step: float = 1.04
    # The shares of the moves that remove a device, add one, replace one by two, and two by one. The other
    # moves replace one by one.
    drop_fraction: float = 0.08
    add_fraction: float = 0.1
    split_fraction: float = 0.1
    merge_fraction: float = 0.1
    # This share of the moves adds only what it can pay for with what it removes.
    no_costlier_fraction: float = 0.6
    # This share of the additions is drawn near unserved sensors, and by the links of up to so many of them.
    unserved_fraction: float = 0.6
    max_members: int = 5
    # The weight with which a candidate is drawn although the relaxation sees no use for it.
    min_draw_weight: float = 0.05


@dataclass(frozen=True)
class CoverParameters:
    """The annealing and the tree of a covering problem. Temperatures are in costs of a typical device."""

    # A pass anneals among this many devices for each selected one, within these limits.
    devices_per_selected: tuple[float, float] = (4, 9)
    min_devices: int = 60
    max_devices_per_client: int = 40
    # A device that the relaxation does not use is drawn with this weight, which falls with its reduced cost.
    unused_weight: float = 0.02
    unused_decay: float = 10
    # The selected devices in a window. Gains in small windows add up, and large ones allow longer chains.
    window_sizes: tuple[int, int] = (3, 20)
    min_windows: int = 10
    windows_per_selected: float = 0.5
    # A sweep has a move for each selected device. Each pass has more sweeps, which gives better plans, later.
    min_moves: int = 10
    first_sweeps: float = 20
    sweep_growth: float = 1.3
    max_sweeps: float = 300
    first_temperature: float = 0.25
    temperature_spread: float = 2
    last_temperature: float = 0.03
    # The first penalty, in plan costs per total weight, and its factor for each sweep and each window.
    first_penalty: float = 3
    penalty_step: float = 1.02
    # The first plan is one short run over all devices.
    construction_sweeps: float = 60
    min_construction_moves: int = 30
    construction_penalty_step: float = 1.25
    # The penalty's factor while a start is adapted to the quota.
    repair_step: float = 1.05
    # Each tree rules out this fraction of the gap, or all of a gap below `last_gap` times the cost.
    gap_step: float = 0.6
    last_gap: float = 0.015
    # The subgradient steps of a node, and the overhead of a node in matrix entries.
    root_steps: int = 300
    node_steps: int = 8
    node_work: int = 10_000
    # Above this many devices, the tree's share of the time falls in proportion.
    tree_devices: int = 200
    # With more entries for each of so few devices, the tree takes the place of HiGHS.
    tree_entries_per_device: int = 30


@dataclass(frozen=True)
class StageParameters:
    """The time for the problems that come before the full one, as fractions of the time that is left."""

    cover_fraction: float = 0.35
    restriction_fraction: float = 0.4
    # The restriction to gateways, where repeaters seldom pay.
    gateway_fraction: float = 0.8
    max_restrictions: int = 3
    max_seconds: float = 12
    # A network of this size gets restrictions first, each for at least the time of a first plan.
    min_size_for_restriction: int = 300
    restriction_seconds_per_sensor: float = 4e-5
    # Encoding more device links than this takes seconds, so the full problem gets a sample of the candidates.
    max_device_links: int = 1_500_000


@dataclass(frozen=True)
class RepairParameters:
    """How far the incremental solution looks when it repairs its flow and its assignment after a move."""

    # A repair gives up after the catchments of this many sinks. Looking further seldom finds more.
    repair_sink_limit: int = 20
    # In a sparse network, distant capacity lies behind narrow cuts, so the swap search gives up sooner.
    sparse_edges_per_vertex: int = 5
    sparse_repair_sink_limit: int = 5
    # The violation of a row that lacks one sink. A higher value keeps the search from passing through it.
    row_violation: float = 0.3
    # The gains of candidates are estimated from a sample of this many unserved sensors.
    sampled_sensors: int = 400


class FirstPlanParameters(NamedTuple):
    """The greedy sweep that serves every sensor. Higher values give a cheaper first plan, later."""

    candidates_tried: int = 48
    sensors_counted: int = 10_000
    # To make room for a sensor, others may be moved through this many full sinks.
    full_sinks_passed: int = 12


class TieParameters(NamedTuple):
    """The choice among equally cheap plans. Higher counts find shorter routes, later."""

    # A route counts as its hops to this power. A higher power minds the longest routes more.
    hop_power: int = 4
    passes: int = 30
    candidates_weighed: int = 24
    candidates_tried: int = 4


@dataclass(frozen=True)
class BoundParameters:
    """The rounds of relaxation and separation."""

    # The steps of the first relaxation. They rise by as many again after every `rounds_per_rise` rounds.
    first_steps: int = 200
    rounds_per_rise: int = 8
    max_steps: int = 1000
    restart_period: int = 100
    # The ratio of dual to primal step sizes, for prices of about 1.
    primal_weight: float = 0.7
    # The share of its range that the unused intake of a sink is expected to take, for scaling.
    unused_fraction: float = 0.1
    # The early rounds gain the most, and their solutions are rounded to plans. Later rounds are charged up to
    # `late_charge` times their work, which leaves more time to the other tasks.
    early_rounds: int = 12
    late_charge: float = 5
    # A round that closes less than this share of the gap has stalled. Each one in a row raises the charge by
    # the factor `stall_charge`.
    stall_fraction: float = 0.002
    stall_charge: float = 1.5


@dataclass(frozen=True)
class CutParameters:
    """The separators. Lower thresholds and higher counts find more cuts, which slow the relaxation."""

    min_violation: float = 0.01
    # A candidate counts as used from this value on.
    used_value: float = 0.01

    # Site cuts raise the bounds of large components. In smaller ones they only slow HiGHS's tree.
    min_size_for_site_cuts: int = 500

    # The limit on a grown set rises with each round. Small sets are cheap to grow, and give the most.
    small_set: int = 20
    set_growth: int = 10
    largest_set: int = 100
    # An edge counts as full inwards if its flow lacks less than this share of its range.
    nearly_full: float = 0.2

    cliques_per_candidate: int = 2
    largest_clique: int = 64
    min_clique_violation: float = 0.05
    # An unused candidate joins a clique with this score, which falls by the factor e for each
    # 1/`unused_decay` of reduced cost. With such candidates a cut is violated by less, but stays binding for
    # more rounds.
    unused_score: float = 0.02
    unused_decay: float = 5

    # Route cuts open devices in the order of their values, each multiplied by up to 1 + this.
    route_noise: float = 0.5
    route_entries: int = 600_000
    divisors_tried: int = 6

    # The matrix entries that one round may add for single sensors.
    service_entries: int = 50_000
    service_entries_per_vertex: int = 15
    # Capacities are shrunk by up to this share, to find the sets that only rounding shows to be overloaded.
    capacity_shrinking: float = 0.15


@dataclass(frozen=True)
class EliminationParameters:
    """Dynamic programming over a tree decomposition."""

    # Each further vertex of width reaches denser networks, and doubles every table.
    greatest_width: int = 13
    # The operations of the first attempt. More proves more components at once, and delays the other tasks.
    first_work: int = 3_000_000
    first_work_per_vertex: int = 20_000
    # The partial plans that a region keeps in the first approximate attempt.
    first_breadth: int = 1000
    # The first tolerance, as a share of a sink's intake. A smaller one loses less, but is doubled more often.
    first_tolerance: float = 0.01
    # Elimination gains the most where it applies, so it gets this many times the share of another task.
    time_fraction: int = 3


@dataclass(frozen=True)
class TreeParameters:
    """When HiGHS's branch and bound starts, and how far it goes."""

    # A component of this size waits a second, and others by the square of their size: large trees seldom pay.
    size_for_one_second_wait: int = 1500
    # Where nothing flows, a model's size is its devices, or one for so many of its entries if that is more.
    entries_per_vertex: int = 60
    # A model with this few devices does not wait at all.
    max_devices_without_wait: int = 40
    # HiGHS often closes even a wide gap of a set cover with this few candidates, so that waits only these
    # seconds.
    small_cover: int = 600
    small_cover_wait: float = 0.3
    # The wait also grows by the factor e^`wait_exponent_per_sink` for each sink's price in the gap, up to a
    # limit.
    wait_exponent_per_sink: float = 2
    max_wait_exponent: float = 6
    # A small tree returns sooner, but each new tree repeats the work at the root.
    first_nodes: int = 2000
    node_growth: int = 4


@dataclass(frozen=True)
class GeneticParameters:
    """The `genetic` method. Higher values explore more, and converge later."""

    population: int = 40
    # The deviation of the logarithm of the factor that disturbs the order of dropping.
    order_noise: float = 0.2
    mutations: int = 20
    max_mutated_fraction: float = 0.2
    # The search ends after this many children in a row bring no cheaper plan.
    max_stalled_children: int = 1500


@dataclass(frozen=True)
class WorkRates:
    """Estimated seconds for each unit of work.

    Tasks share the time by these estimates and never by the clock, so one thread repeats exactly.
    """

    window: float = 1e-4
    search_arc: float = 8e-9
    cover_entry: float = 3e-9
    similarity_entry: float = 3e-7
    cover_arc: float = 1.5e-9
    search_vertex: float = 2e-9
    numpy_pass: float = 1e-3
    matrix_entry: float = 2e-9
    set_member: float = 1e-7
    service_pair: float = 4e-8
    capacity_pair: float = 1.2e-7
    lazy_check_pair: float = 1e-6
    table_operation: float = 4e-9
    eliminated_vertex: float = 1e-4
    tree_node_variable: float = 1e-6
    # The root of a tree counts as this many nodes.
    root_nodes: int = 500
    # Cuts steer the other tasks, so the bound works this long before they start.
    head_start: float = 0.01
    head_start_per_vertex: float = 5e-5
    head_start_per_entry: float = 2e-6


@dataclass(frozen=True)
class Parameters:
    """All the tuning. `disabled` names separators, searches, "elimination" or "tree", for the ablation."""

    search: SearchParameters = field(default_factory=SearchParameters)
    penalty: PenaltyParameters = field(default_factory=PenaltyParameters)
    cover: CoverParameters = CoverParameters()
    stages: StageParameters = StageParameters()
    repair: RepairParameters = RepairParameters()
    first_plan: FirstPlanParameters = field(default_factory=FirstPlanParameters)
    ties: TieParameters = field(default_factory=TieParameters)
    bound: BoundParameters = BoundParameters()
    cuts: CutParameters = CutParameters()
    elimination: EliminationParameters = EliminationParameters()
    tree: TreeParameters = TreeParameters()
    genetic: GeneticParameters = GeneticParameters()
    work: WorkRates = WorkRates()
    disabled: frozenset[str] = frozenset()
