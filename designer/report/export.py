"""Export of a design with its result."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from designer import io
from designer.io.columns.headers import MARGIN
from designer.io.export import Annotations
from designer.model.design import Design
from designer.model.edits import set_served_share
from designer.planning.certificate import build_certificate
from designer.planning.result import PlanResult
from designer.report.workbook import build_result_sheets
from solver.control import Stop


def export_design(
    path: str | Path, design: Design, result: PlanResult | None = None, stop: Stop | None = None
) -> None:
    """Write `design` in the format of the extension of `path`. A failure or a stop leaves the old file."""
    if result is not None and design.requirement.rules.serve == 1 and Path(path).suffix.lower() == ".json":
        # Sensors were left out by hand. The plan must not claim to serve them, or it could not be verified.
        design = set_served_share(design, result.served_share or Fraction(1))
    io.write(path, design, None if result is None else build_annotations(result, stop))


def build_annotations(result: PlanResult, stop: Stop | None) -> Annotations:
    weakest, members = result.weakest, partial(_build_json_members, result, stop)
    if weakest is None:
        return Annotations(result.link_set, {}, None, members)
    ids, areas = result.design.sensors.id, result.areas
    _, hops, next_hop = areas.first_routes
    served_by = areas.service.served_by
    columns = {
        "critical": np.array([name in weakest.critical_set for name in ids]),
        "next_hop": np.append(ids, np.array(None))[next_hop],
        "hops": np.where(hops < 0, np.array(None), hops),
        "served_by": np.array([_join_ids(served_by.get(name, ())) for name in ids], object),
    }
    link_margins = {}
    if result.design.link_budget is not None:
        columns[MARGIN] = areas.margins.round(2)
        endpoints = zip(ids[result.link_set.source], ids[result.link_set.target], strict=True)
        link_margins = dict(zip(endpoints, areas.link_margins.round(2).tolist(), strict=True))
    routes: dict[tuple[str, str], list[str]] = {}
    for sender, receiver, sink in zip(*(ids[rows] for rows in areas.route_links), strict=True):
        routes.setdefault((sender, receiver), []).append(sink)
        if not result.link_set.directed:
            routes.setdefault((receiver, sender), []).append(sink)
    route_to = {link: _join_ids(sinks) for link, sinks in routes.items()}
    sheets = partial(build_result_sheets, result)
    return Annotations(result.link_set, columns, weakest.cut_links, members, route_to, link_margins, sheets)


def _join_ids(sinks: Sequence[Any]) -> str | None:
    """Join `sinks` with commas, as `--sinks` accepts them."""
    if len(sinks) < 2:
        return sinks[0] if sinks else None
    return ",".join(
        '"' + name.replace('"', '""') + '"' if "," in name or '"' in name else name for name in sinks
    )


def _build_json_members(result: PlanResult, stop: Stop | None) -> dict[str, Any]:
    certificate = {} if result.weakest is None else {"certificate": build_certificate(result, stop)}
    return {"result": result.to_dict(), **certificate}
