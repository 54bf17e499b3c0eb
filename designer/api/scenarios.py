"""Keeping plans as scenarios, and comparing them."""

from pathlib import Path
from typing import Any, override

from designer.api.design import Design, FilePath
from designer.api.options import to_list
from designer.api.output import load_picture_writer
from designer.api.planning import StopCallback, prepare_design
from designer.api.results import TableResult
from designer.model.errors import InputError
lazy from designer.analysis import scenarios
lazy from designer.planning import saved_plans
lazy from designer.ui.printing.writing import export_comparison


class ComparisonResult(TableResult):
    analysis: scenarios.ScenarioComparison

    @override
    def export(self, path: FilePath, *, base_map: str | None = None, attribution: str = "") -> None:
        """Write the table, the JSON or a PDF."""
        if Path(path).suffix.lower() == ".pdf" and not base_map:
            load_picture_writer()
            export_comparison(Path(path), self.analysis)
        else:
            super().export(path, base_map=base_map, attribution=attribution)


def keep_plan(design: Design, name: str) -> Design:
    """Return `design` with its current plan stored as the scenario `name`."""
    model = saved_plans.save_current_plan(prepare_design(design, {}).model)
    return Design(saved_plans.rename_plan(model, len(model.plans) - 1, name))


def compare_plans(
    *designs: Design, plan: Any = None, installed: bool = False, stop: StopCallback | None = None
) -> TableResult:
    """Compare the kept plans of one design, or the current plans of several, as `sinkplan compare` does.

    `plan` names the kept plans to compare. `installed` adds the installed network of the first design.
    """
    models = [prepare_design(design, {}).model for design in designs]
    if len(models) == 1 and models[0].plans:
        pairs = [(models[0], saved) for saved in models[0].plans]
    else:
        pairs = [
            (model, saved_plans.capture_plan(model, model.name or f"Plan {number}"))
            for number, model in enumerate(models, 1)
        ]
    if plan:
        by_name = {saved.name: (model, saved) for model, saved in pairs}
        if unknown := set(to_list(plan)) - by_name.keys():
            raise InputError(
                f'there is no plan "{min(unknown)}", only {", ".join(by_name)}', location="--plan"
            )
        pairs = [by_name[name] for name in to_list(plan)]
    if not models or not (installed or len(models) > 1 or models[0].plans):
        raise InputError(
            "there is nothing to compare: give a project with kept plans, several files, or --installed"
        )
    if installed:
        if not models[0].roles.installed.any():
            raise InputError("no row has an installed_model", location="--installed")
        pairs.insert(0, (models[0], scenarios.capture_installed_plan(models[0])))
    evaluated = [scenarios.Scenario.from_plan(model, saved, stop) for model, saved in pairs]
    return ComparisonResult(scenarios.ScenarioComparison(models[0], evaluated))
