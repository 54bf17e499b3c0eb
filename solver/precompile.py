"""Call every kernel once, on a small network, so that it is compiled and cached.

What a first plan needs comes first, then the analyses, and then the searches and the bounds.
"""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np

from solver.control import Deadline, Stop
from solver.deployment.service import service
from solver.devices import Model
from solver.equipment import Equipment
from solver.flow.attack import AttackGraph
from solver.flow.paths import Mesh
from solver.generate import generate_random_layout
from solver.jamming.cut_off import CutOffSearch, find_reachable_after_jamming
from solver.jamming.jam import jam
from solver.jit.kernels import compile_in_process, wait_for_kernels
from solver.loads import StarLoad
from solver.network import Network
from solver.robustness.persistence import FlowMemory, persistence
from solver.rules import Rules
from solver.selection.bounds.cover_tree import run_cover_tree
from solver.selection.bounds.cutting_planes import run_cutting_planes
from solver.selection.elimination.tasks import run_first_elimination
from solver.selection.encoding.cover import encode_cover
from solver.selection.encoding.equipment import Requirement
from solver.selection.encoding.sinks import formulate_selection
from solver.selection.heuristics.annealing import anneal_window
from solver.selection.heuristics.cover_search import submit_first_cover
from solver.selection.heuristics.dropping import build_first_plan
from solver.selection.heuristics.local_search import run_local_search
from solver.selection.heuristics.penalty_search import run_penalty_search
from solver.selection.heuristics.row_weighting import run_row_weighting
from solver.selection.heuristics.swapping import run_swap_search
from solver.selection.heuristics.windows import WindowSampler
from solver.selection.instance import Instance
from solver.selection.methods import branch_and_bound, greedy
from solver.selection.presolve.set_cover import as_set_cover
from solver.selection.select import select_sinks
from solver.selection.state.component import Component
from solver.selection.state.incumbent import Incumbent
from solver.selection.state.run import RunSettings
from solver.subprocesses import exit_with_parent
from solver.traffic.star import simulate_star


def warm_up(*, stop: Stop | None = None) -> None:
    """Compile all the kernels, or load them from the cache. A true `stop()` ends the wait."""
    wait_for_kernels(True, stop, quietly=True)


def _precompile_covering(network: Network, radius: float) -> None:
    gateway, repeater = Model("gateway", 5, radius=radius), Model("repeater", 1, "repeater", radius)
    for models in ([gateway], [gateway, repeater]):
        requirement = Requirement.from_arguments(0, "links", False, Rules(max_hops=2))
        instance = Instance(network, Equipment.in_range(network, models), requirement, Deadline())
        cover = encode_cover(instance.encoding, instance.side_limits, Deadline())
        assert cover is not None
        incumbent, run = Incumbent(cover.reduction.problem, None), RunSettings()
        submit_first_cover(incumbent, run)
        component = Component.from_incumbent(incumbent)
        next(run_cutting_planes(component, run) if repeater in models else run_cover_tree(component, run))


def precompile_kernels() -> None:
    """The entry point of each compiling subprocess."""
    exit_with_parent()
    compile_in_process()
    layout, run = generate_random_layout(10, 4, seed=1, unit_weights=True), RunSettings()
    network = layout.to_network()
    graph = AttackGraph.from_network(network)
    problem = formulate_selection(network, graph, Fraction(1), Rules()).problem
    build_first_plan(problem, run)

    memory = FlowMemory()
    for sink in (0, 1):
        persistence(network, [sink], memory=memory)
    service(network, [0], Rules(survive_failure=True))
    Mesh.from_arcs(*network.get_arcs()[1:], network.forwards).list_balls(np.arange(1), 1, 0)
    positioned = replace(network, positions=layout.points)
    jam(positioned, [0], layout.radius)
    mesh = Mesh.from_arcs(*network.get_arcs()[1:], network.forwards)
    find_reachable_after_jamming(CutOffSearch.from_mesh(mesh, mesh, network.required), np.zeros(1, np.int32))

    ones = np.ones((1, 1))
    simulate_star(StarLoad(ones[0], ones, ones[0], 0, 1, True, 1), ones, ones[0] > 0, packets=1)

    select_sinks(network, 1, rules=Rules(max_hops=1), threads=1)

    run_first_elimination(Incumbent(problem, problem.candidates.max_count), run)
    component = Component.from_incumbent(Incumbent(problem, problem.candidates.max_count))
    list(itertools.islice(run_cutting_planes(component, run), 2))
    for search in (anneal_window, run_swap_search):
        next(run_local_search(component, [search], 0, run))
    # So small a network fits one window, unless the windows are made smaller still.
    next(WindowSampler(component, 0, run).iter_pass(problem.candidates.max_count.copy, (1, 2)))
    for method in (greedy, branch_and_bound):
        method.solve(Incumbent(problem, problem.candidates.max_count), run)
    select_sinks(network, 1, rules=Rules(max_hops=2, redundancy=2))
    select_sinks(network, 1, rules=Rules(max_hops=1, serve=Fraction(4, 5)))
    next(run_penalty_search(component, 0, run))
    _precompile_covering(positioned, layout.radius)
    cover = as_set_cover(
        formulate_selection(network, graph, Fraction(0), Rules(max_hops=1)).problem, run.deadline
    )
    assert cover is not None
    next(run_row_weighting(Incumbent(cover, cover.candidates.max_count), 0, run))
    redundant = formulate_selection(network, graph, Fraction(1), Rules(redundancy=2)).problem
    redundant.find_violated_rows(np.zeros(redundant.size, np.int64))
