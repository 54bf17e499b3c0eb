"""The commands `analyze`, `select` and `compare`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from designer.api.design import Design, read_design
from designer.api.options import Method, parse_budget
from designer.api.planning import analyze_design, select_sinks
from designer.api.scenarios import compare_plans
from designer.cli.command import argument, option
from designer.cli.options import DesignOptions, KeepSinks, Maximize, SearchFlags
from designer.cli.output import Output
from designer.cli.progress import ProgressDisplay
from designer.cli.terminal import format_list
from designer.report import messages
lazy from designer.planning.devices import list_left_out
lazy from designer.planning.result import PlanResult
lazy from designer.report import bill, rules, traffic

# With more repeaters, a line for each would push the summary off the screen.
_MAX_LISTED_REPEATERS = 10


def run_analyze(
    source: DesignOptions,
    search: SearchFlags,
    output: Output,
    compare: Annotated[bool, option("Add strength, and edge and node connectivity.", "--compare")] = False,
    without: Annotated[str | None, option("What if these sensors or sinks were lost?", metavar="A,B")] = None,
) -> int:
    """Compute the persistence of the present sinks, find the weak spots, and check the rules."""
    design = source.load()
    output.validate(design)
    with ProgressDisplay("Computing robustness") as run:
        result = analyze_design(
            design, without=without, compare=compare, time_limit=search.time_limit, stop=run.should_stop
        )
    data, plan_result, lines = result.to_dict(), result.plan_result, []
    if without is not None:
        lines += [result.notes["without"], *format_list("No longer reaching a sink", data["cut_off"])]
    if plan_result.phases or (plan_result.design.has_equipment and plan_result.inventory.devices):
        lines += _format_plan_lines(plan_result)
    lines += format_findings(plan_result)
    if compare:
        lines.append(result.notes["compare"])
    output.emit_result(data, lines, output.bind_writer(result.export))
    return run.get_exit_status()


def run_select(
    source: DesignOptions,
    search: SearchFlags,
    output: Output,
    budget: Annotated[
        str | None, option("Find the best plan that costs at most this.", metavar="COST")
    ] = None,
    maximize: Maximize = "persistence",
    method: Annotated[Method, option("How to search.")] = "auto",
    keep_sinks: KeepSinks = False,
) -> int:
    """Select the cheapest sinks or devices that meet --alpha and the rules, or the best within --budget."""
    parse_budget(budget, maximize, has_alpha=source.alpha is not None)
    design = source.load()
    output.validate(design)
    with ProgressDisplay("Selecting sinks") as run:
        result = select_sinks(
            design,
            budget=budget,
            maximize=maximize,
            method=method,
            keep_sinks=keep_sinks,
            progress=run.show_progress,
            stop=run.should_stop,
            **search.to_keywords(),
        )
    if not result.feasible:
        output.emit_result(result.to_dict(), [result.summary], None)
        return run.get_exit_status(is_feasible=False)
    lines = [
        f"{result.summary} {messages.format_sink_changes(result.plan_result)}".strip(),
        *_format_plan_lines(result.plan_result),
        *format_findings(result.plan_result),
    ]
    output.emit_result(result.to_dict(), lines, output.bind_writer(result.export))
    return run.get_exit_status()


def run_compare(
    files: Annotated[list[Path], argument("A project with kept plans, or several plans.", "FILE...")],
    output: Output,
    plan: Annotated[
        list[str] | None, option("Compare only this plan. It can be repeated.", metavar="NAME")
    ] = None,
    installed: Annotated[bool, option("Add the installed network.", "--installed")] = False,
) -> int:
    """Compare the kept plans of one project, or the plans of several files."""
    designs = [read_design(file) for file in files]
    if len(files) > 1:
        # Plans of one layout share its name, so their file names identify them.
        designs = [
            Design(replace(item.model, name=file.stem)) for item, file in zip(designs, files, strict=True)
        ]
    output.validate(designs[0], (".csv", ".xlsx", ".json", ".pdf"))
    with ProgressDisplay("Comparing plans") as run:
        result = compare_plans(*designs, plan=plan, installed=installed, stop=run.should_stop)
    header, rows = result.analysis.to_table()
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths, strict=True)).rstrip() for row in (header, *rows)]
    output.emit_result(result.to_dict(), [result.summary, *lines], output.bind_writer(result.export))
    return run.get_exit_status()


def _format_plan_lines(result: PlanResult) -> list[str]:
    """List the sinks or, with equipment, the bill and the locations of each model."""
    design = result.design
    items = (bill.list_bill_items(design) if design.has_equipment else []) + bill.list_phase_items(result)
    lines = [f"  {item:<28}{amount:>12}".replace("×", "x") for item, amount, _ in items]
    if not design.has_equipment:
        return format_list("Sinks", design.sinks) + lines
    ids_by_title: dict[str, list[str]] = {}
    for device in result.inventory.devices:
        ids_by_title.setdefault(
            f"{device.model} on" if device.new else f"Installed {device.model} on", []
        ).append(device.key)
    for title, ids in ids_by_title.items():
        lines += format_list(title[0].upper() + title[1:], ids)
    for device in result.inventory.devices:
        if device.role == "repeater" and design.roles.repeater.sum() <= _MAX_LISTED_REPEATERS:
            lines += format_list(
                f"{device.key} connects",
                design.sensors.id[
                    result.areas.get_relayed_sensors(design.sensors.row_by_id[device.key])
                ].tolist(),
            )
    return lines


def format_findings(result: PlanResult) -> list[str]:
    weakest, dash = result.weakest, "->" if result.link_set.directed else "--"
    assert weakest is not None
    lines = [
        *filter(
            None,
            [
                traffic.format_traffic(result.traffic),
                traffic.format_bound_note(result),
                rules.format_service(result),
                rules.format_jammer_check(result),
                bill.format_left_out(result.design),
            ],
        )
    ]
    lines += format_list("Left out", list_left_out(result.design))
    for violation in rules.list_violations(result):
        lines += [violation.message, *format_list("They are", list(map(str, violation.sensors)))]
    lines.append(messages.format_weakest_cut(result))
    if spots := messages.list_weak_spots(weakest):
        inside = set(spots[0].sensors) if weakest.value else weakest.critical_set
        lines += format_list("Destroyed sensors", result.sort_ids(weakest.cut_nodes & inside))
        lines += format_list(
            "Cut links",
            [f"{first} {dash} {second}" for first, second in weakest.cut_links if first in inside],
        )
        lines += format_list("Cut off", result.sort_ids(inside))
    return lines
