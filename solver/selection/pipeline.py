"""The one pipeline of a selection: solve a series of problems, and verify the best plan.

1. The covering problem is a relaxation that is small after merging. It suffices while its plans are valid.
2. A restriction, to one gateway model or to no quota, is solved by this same pipeline. So more choice
   seldom gives a costlier plan. Its bounds do not hold for the instance.
3. The full problem has every constraint.

Plain sinks without a quota need only the last, and have a smaller formulation of it.
"""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from solver.control import Deadline, Progress, Stopped
from solver.network import Key
from solver.selection.encoding.cover import encode_cover
from solver.selection.instance import Instance, Solution
from solver.selection.methods import auto
from solver.selection.plan import Plan, reserve_verification_time
from solver.selection.presolve.reduction import Reduction
from solver.selection.quick_repair import repair_quickly
from solver.selection.state.incumbent import Incumbent
from solver.selection.state.run import RunSettings
from solver.selection.supervisor import Method, run_method
from solver.selection.ties import SEARCH_FRACTION, break_ties
from solver.selection.timeout_extension import create_preparation_deadline
from solver.weights import Counts, Mask

# An infeasible instance may take this long to find the share that could be served instead.
_HIGHEST_SHARE_SECONDS = 3
_NO_CHOICE = "No choice of one device for each site meets the requirement for the share to serve."


class Pipeline:
    """One selection. `_best` is the cheapest valid solution so far, and `_bound` a lower bound on any."""

    def __init__(
        self,
        instance: Instance,
        method: Method,
        run: RunSettings,
        deadline: Deadline,
        present: Iterable[Key] | Mapping[Key, str],
        progress: Callable[[Progress], None] | None,
    ) -> None:
        self._instance, self._method, self._run, self._deadline, self._progress = (
            instance,
            method,
            run,
            deadline,
            progress,
        )
        self._before_verification = reserve_verification_time(
            deadline, instance.network, instance.requirement.rules
        )
        self._search = Deadline(
            SEARCH_FRACTION * self._before_verification.get_remaining_seconds(), deadline.is_stopped
        )
        self._preparation = create_preparation_deadline(deadline, instance.network.size)
        self._present = instance.get_present_selection(present)
        self._best = None if self._present is None else instance.find_valid_solution(self._present, deadline)
        self._bound, self._has_no_cover = Fraction(0), False
        self._highest_share: Fraction | None = None
        # A plan that is not valid, from which the next problem starts.
        self._hint = None if self._best else self._present
        # The cheapest valid plan that was reported. It depends on timing, so no later problem starts from it.
        self._reported: Solution | None = None
        self._has_tried_repair = False

    def select(self) -> Plan:
        """Return the verified best plan, or the reason why there is none."""
        infeasibility = self._search_plans()
        if self._best is None:
            return replace(
                infeasibility or Plan.from_timeout(self._deadline), highest_share=self._highest_share
            )
        plan = self._instance.verify_solution(self._best, self._bound, self._deadline)
        self._report(self._best, self._bound)
        return plan

    def _search_plans(self) -> Plan | None:
        """Improve `_best` and `_bound`. Return an infeasible plan if that is proven."""
        infeasibility = None
        with suppress(Stopped):
            if self._method is auto.solve and not self._instance.is_set_cover_or_plain:
                self._solve_cover()
            if not self._is_finished():
                infeasibility = self._solve_exactly()
        self._submit(self._reported)
        return infeasibility

    def _is_finished(self) -> bool:
        return self._best is not None and (
            self._search.is_done() or self._bound >= self._instance.compute_cost(self._best)
        )

    def _submit(self, solution: Solution | None) -> None:
        if solution and (
            not self._best or self._instance.compute_cost(solution) < self._instance.compute_cost(self._best)
        ):
            self._best = solution

    def _report(self, solution: Solution, bound: Fraction) -> None:
        if self._progress:
            self._progress(self._instance.as_progress(solution, max(bound, self._bound), self._deadline))

    def _get_preparation_deadline(self) -> Deadline:
        """With a valid plan, there is no reason to go on past the deadline."""
        return Deadline(stop=self._search.is_done) if self._best or self._reported else self._preparation

    def _solve_cover(self) -> None:
        instance = self._instance
        cover = (
            None
            if "cover" in self._run.parameters.disabled
            else encode_cover(instance.encoding, instance.side_limits, self._get_preparation_deadline())
        )
        if cover is None:
            return
        (reduction, is_relaxation), first_part = (
            cover,
            self._create_stage_deadline(self._run.parameters.stages.cover_fraction),
        )
        checked: tuple[bytes, Solution | None] = b"", None

        def check_plan(chosen: Counts) -> Solution | None:
            nonlocal checked
            selected = instance.decode_solution(reduction, chosen).selected
            if checked[0] != selected.tobytes():
                checked = selected.tobytes(), instance.find_valid_solution(selected, self._deadline)
            return checked[1]

        def report(chosen: Counts, _: int, bound: int) -> None:
            if (solution := check_plan(chosen)) and (
                not self._best or instance.compute_cost(solution) <= instance.compute_cost(self._best)
            ):
                self._reported = solution
            elif not (self._reported or self._best or self._has_tried_repair):
                selected, self._has_tried_repair = instance.decode_solution(reduction, chosen).selected, True
                self._reported = repair_quickly(instance, selected, self._preparation)
            if solution := self._reported or self._best:
                self._report(solution, reduction.to_original_cost(bound) * is_relaxation)

        def should_stop() -> bool:
            # The extension begins with the first poll after the deadline.
            self._preparation.is_done()
            return self._search.is_done() or (first_part.is_done() and not (is_relaxation and checked[1]))

        constraint = reduction.problem.cover
        assert constraint
        start = None
        if self._present is not None:
            devices = instance.encode_solution(reduction, instance.to_solution(self._present))
            start = constraint.complete_plan(devices[: constraint.device_count])
        incumbent = run_method(
            reduction.problem,
            self._method,
            self._run,
            Deadline(stop=should_stop),
            start if self._best else None,
            report,
            infeasible_start=start,
        )
        self._has_no_cover = is_relaxation and incumbent.is_proven and not incumbent.has_plan
        if is_relaxation and incumbent.has_plan:
            self._bound = reduction.to_original_cost(incumbent.bound)
        if incumbent.has_plan and check_plan(incumbent.chosen):
            self._submit(check_plan(incumbent.chosen))
            self._break_ties(instance, reduction, incumbent)
        elif incumbent.has_plan:
            self._hint = instance.decode_solution(reduction, incumbent.chosen).selected

    def _solve_exactly(self) -> Plan | None:
        """Solve any restriction and then the full problem. Return an infeasible plan if that is proven."""
        instance, params = self._instance, self._run.parameters.stages
        self._preparation.raise_if_stopped()
        sample = instance.sample_candidates(
            params.max_device_links, [self._best and self._best.selected, self._hint], self._run.seed
        )
        maximal = sample.find_valid_solution(sample.get_maximal_selection(), self._preparation)
        if maximal and sample is not instance:
            self._solve_problem(sample, maximal)
            return None
        if not (maximal or self._best):
            limit = Deadline(
                min(_HIGHEST_SHARE_SECONDS, self._deadline.get_remaining_seconds()), self._deadline.is_stopped
            )
            infeasibility = instance.prove_infeasible(self._deadline)
            maximal_solution = instance.complete_solution(instance.get_maximal_selection(), limit)
            self._highest_share = instance.compute_served_share(maximal_solution) or None
            if infeasibility or self._has_no_cover:
                return infeasibility or self._build_no_choice_plan()
        if maximal and self._method is auto.solve and "restrictions" not in self._run.parameters.disabled:
            is_large = instance.network.size > params.min_size_for_restriction
            restrictions = (
                instance.list_restrictions(maximal.left_out, params.max_restrictions) if is_large else []
            )
            fraction = (
                params.gateway_fraction if instance.has_marginal_repeaters else params.restriction_fraction
            )
            for restriction in restrictions:
                self._solve_restriction(restriction, fraction / len(restrictions))
        if not self._is_finished() and self._solve_problem(instance, maximal) and not self._best:
            return self._build_no_choice_plan()
        return None

    def _build_no_choice_plan(self) -> Plan:
        reason, rules = _NO_CHOICE, self._instance.requirement.rules
        if len(self._instance.side_limits.close_pairs) or self._instance.has_blocked_sites:
            reason = (
                f"No gateways {rules.min_separation:g} m apart meet the requirement. Lower min_separation."
            )
        elif rules.has_two_shares:
            reason = "No choice of devices meets the requirement with both shares. Lower serve_redundant."
        return replace(Plan.from_timeout(self._deadline), status="infeasible", reason=reason)

    def _solve_restriction(self, restriction: Instance, fraction: float) -> None:
        def report(progress: Progress) -> None:
            if self._progress and (not self._best or progress.cost < self._instance.compute_cost(self._best)):
                self._progress(
                    replace(progress, lower_bound=self._bound, seconds=self._deadline.get_elapsed_seconds())
                )

        self._preparation.raise_if_stopped()
        min_seconds = self._run.parameters.stages.restriction_seconds_per_sensor * restriction.network.size
        deadline = self._create_stage_deadline(fraction, min_seconds)
        if (deadline.is_done() and self._best) or not restriction.find_valid_solution(
            restriction.get_maximal_selection(), deadline
        ):
            return
        pipeline = Pipeline(restriction, self._method, self._run, deadline, (), self._progress and report)
        pipeline._search_plans()
        if solution := pipeline._best:
            left_out = solution.left_out | restriction.always_left_out
            self._submit(self._instance.complete_solution(solution.selected, self._deadline, left_out))

    def _create_stage_deadline(self, fraction: float, min_seconds: float = 0) -> Deadline:
        seconds = min(
            fraction * self._search.get_remaining_seconds(), self._run.parameters.stages.max_seconds
        )
        return Deadline(
            min(max(seconds, min_seconds), self._search.get_remaining_seconds()), self._search.is_stopped
        )

    def _solve_problem(self, variant: Instance, maximal: Solution | None) -> bool:
        """Solve the full problem of the instance or of a sample of it. Return whether it is proven."""
        instance, reduction = self._instance, variant.presolve(self._get_preparation_deadline())

        def to_bound(units: int) -> Fraction:
            return reduction.to_original_cost(units) * (variant is instance)

        def report(chosen: Counts, _: int, bound: int) -> None:
            self._report(variant.decode_solution(reduction, chosen), to_bound(bound))

        start = self._best or maximal
        incumbent = run_method(
            reduction.problem,
            self._method,
            self._run,
            self._search,
            start and variant.encode_solution(reduction, start),
            report if self._progress else None,
            is_maximal=self._best is None,
            infeasible_start=None
            if self._hint is None
            else variant.encode_solution(reduction, variant.leave_out_unservable(self._hint)),
            min_cost=(self._bound - reduction.fixed_cost) / reduction.cost_unit,
        )
        if incumbent.has_plan:
            self._bound = max(self._bound, to_bound(incumbent.bound))
            selected, left_out = variant.decode_solution(reduction, incumbent.chosen)
            self._submit(instance.complete_solution(selected, self._deadline, left_out))
            self._break_ties(variant, reduction, incumbent)
        return incumbent.is_proven

    def _break_ties(self, variant: Instance, reduction: Reduction, incumbent: Incumbent) -> None:
        """Replace the best plan by a preferred one of equal cost, unless it is the present plan."""
        instance, present = self._instance, self._present
        assert self._best is not None
        if variant is not instance or (present is not None and np.array_equal(present, self._best.selected)):
            return
        favoured = instance.encode_solution(
            reduction,
            instance.to_solution(np.zeros_like(self._best.selected) if present is None else present),
        )
        routed = (
            instance if instance.has_plain_sinks and not (instance.quota or instance.side_limits) else None
        )
        chosen = break_ties(
            routed, reduction, incumbent, favoured, self._method, self._run, self._before_verification
        )
        selected: Mask = instance.decode_solution(reduction, chosen).selected
        if routed:
            # A present sink that costs nothing stays, even if the plan does not need it.
            is_free = False if present is None else present & (instance.equipment.cost.units == 0)
            self._best = instance.to_solution(selected | is_free)
        elif chosen is not incumbent.chosen:
            self._best = instance.find_valid_solution(selected, self._deadline) or self._best
