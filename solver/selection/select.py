"""Choose the cheapest sinks or equipment, by one of the methods."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction

from solver.control import Deadline, Progress, Stop, Stopped
from solver.equipment import Equipment
from solver.jit.preparation import prepare_selection_input
from solver.network import Key, NetworkLike, as_network
from solver.rules import Rules
from solver.selection.delivery import BASE_FRACTION, DeliverySearch
from solver.selection.encoding.equipment import Requirement
from solver.selection.instance import Instance
from solver.selection.methods import auto, branch_and_bound, genetic, greedy, milp
from solver.selection.pipeline import Pipeline
from solver.selection.plan import Plan
from solver.selection.state.run import RunSettings
from solver.selection.supervisor import Method
from solver.traffic.mesh import list_binding_flows

_SOLVERS: dict[str, Method] = {
    "auto": auto.solve,
    "branch-and-bound": branch_and_bound.solve,
    "milp": milp.solve,
    "greedy": greedy.solve,
    "genetic": genetic.solve,
}
METHODS = tuple(_SOLVERS)


def select_sinks(
    network: NetworkLike,
    alpha: float | Fraction | str = 1,
    attack: str = "links",
    method: str = "auto",
    time_limit: float | None = 30,
    threads: int | None = None,
    seed: int = 0,
    protect_sinks: bool = False,
    *,
    rules: Rules | None = None,
    equipment: Equipment | None = None,
    present: Iterable[Key] | Mapping[Key, str] = (),
    progress: Callable[[Progress], None] | None = None,
    stop: Stop | None = None,
) -> Plan:
    """Choose the cheapest sinks that give a persistence of at least α (the paper's Definition 5).

    They keep the `rules` too. Of equally cheap plans, it prefers to keep the `present` sinks, and then short
    routes. With `equipment`, it chooses among those candidates, and `present` may name the model on each key.

    The time limit, or a true `stop()`, hands back the best plan so far, or the status `unknown` if there is
    none yet. `progress` is called with each better plan and bound. Both run on the calling thread. `threads`
    defaults to every core. With one thread, a run that ends before its limit repeats exactly for the same
    seed.

    >>> import networkx as nx
    >>> select_sinks(nx.path_graph(3), alpha=1).sinks
    (1,)
    """
    requirement, run = (
        Requirement.from_arguments(alpha, attack, protect_sinks, rules),
        RunSettings.from_arguments(threads, seed),
    )
    network, rules = prepare_selection_input(network, rules, stop), requirement.rules
    flow_count = len(list_binding_flows(network, rules)) + bool(requirement.alpha)
    check_method(method, is_plain=equipment is None and rules.is_monotone and flow_count <= 1)
    if rules.delivery_ratio and not (equipment and equipment.star):
        raise ValueError("delivery_ratio needs equipment with a star's load and margins")
    deadline = Deadline(time_limit, stop)
    try:
        instance = Instance(network, equipment, requirement, deadline)
        if not rules.delivery_ratio:
            return Pipeline(instance, _SOLVERS[method], run, deadline, present, progress).select()
        base_deadline = Deadline(BASE_FRACTION * deadline.get_remaining_seconds(), deadline.is_stopped)
        base = Pipeline(instance, _SOLVERS[method], run, base_deadline, present, None).select()
        if base.cost is None:
            return base
        search = DeliverySearch(instance, run.seed, deadline, progress)
        return search.improve(base, instance.get_present_selection(present))
    except Stopped:
        return Plan.from_timeout(deadline)


def loss_limit(
    network: NetworkLike, rules: Rules, equipment: Equipment | None = None, *, stop: Stop | None = None
) -> Fraction:
    """The limit on a jammer's loss that the rules mean, as an importance. Raises `Stopped`."""
    requirement = Requirement.from_arguments(0, "links", False, rules)
    limit = Instance(
        as_network(network), equipment, requirement, Deadline(stop=stop)
    ).requirement.rules.max_loss
    if not isinstance(limit, Fraction):
        raise ValueError("the rules have no jammer")
    return limit


def check_method(method: str, is_plain: bool) -> None:
    """A question is plain if it has no equipment, no share, no separation and only one flow."""
    if method not in _SOLVERS:
        raise ValueError(f"method is {method!r}, not one of {', '.join(METHODS)}")
    if not is_plain and method not in ("auto", "milp"):
        raise ValueError(
            f"the method {method} cannot plan equipment, shares, a separation, or traffic together with α. "
            "Use auto or milp"
        )
