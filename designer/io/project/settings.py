"""The graph-level attributes of a data file: radius, requirement and other settings."""

import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

from designer.io.project import records
from designer.io.source import InputFile
from designer.io.syntax import json_text
from designer.model.checks import RANGES, check_settings
from designer.model.design import Design, Links
from designer.model.edits import filter_links, set_requirement
from designer.model.errors import InputError
from designer.model.quantities import parse_alpha

_EXPORTED_MEMBERS = tuple(member.name for member in fields(Design) if member.metadata["exported"])
# The listed links already hold what these do, so they count only where the links are made afresh.
_COMPUTED_LINK_MEMBERS = ("link_edits", "measured", "measured_one_way")


def build_graph_attributes(design: Design, links: Links | None, is_partial: bool) -> dict[str, Any]:
    """Return the graph attributes for a file that lists `links`.

    Links from the positions are listed for other programs, and made afresh when the file is opened again.
    Their checksum tells whether someone has edited the list since. Only a project holds the terrain, so the
    links that it shaped stay as they are listed. A list that `is_partial` is never used as it stands.
    """
    settings = {name: records.encode_value(getattr(design, name)) for name in _EXPORTED_MEMBERS}
    settings["links_from_positions"] = design.links is None and design.terrain is None
    if settings["links_from_positions"]:
        settings |= {name: records.encode_value(getattr(design, name)) for name in _COMPUTED_LINK_MEMBERS}
        settings["links_checksum"] = None if is_partial else _compute_checksum(links)
    named = {"name": design.name or None, "radius": design.radius, "sinkplan": settings}
    return dict(design.extra) | {key: value for key, value in named.items() if value is not None}


def apply_graph_attributes(design: Design, graph: Mapping[str, Any], source: InputFile) -> Design:
    """Return `design` with the attributes of `graph`. Unknown attributes are kept in `extra`."""
    extra = json_text.to_json_value(graph)
    name = extra.pop("name", "") if isinstance(extra.get("name"), str) else ""
    design = replace(design, name=name or design.name)
    radius = extra.get("radius")
    if type(radius) in (int, float) and RANGES["radius"].contains(radius):
        design = replace(design, radius=float(extra.pop("radius")))
    with suppress(InputError, KeyError):
        design = set_requirement(design, alpha=parse_alpha(str(extra["alpha"])))
        del extra["alpha"]
    if settings := extra.pop("sinkplan", None):
        design = _apply_sinkplan_settings(
            design, json_text.parse(settings) if isinstance(settings, str) else settings, source
        )
    return replace(design, extra=extra)


def _apply_sinkplan_settings(design: Design, settings: Any, source: InputFile) -> Design:
    settings = records.decode_checked(Mapping[str, Any], settings, "sinkplan")
    members = {
        name: settings[name] for name in (*_EXPORTED_MEMBERS, *_COMPUTED_LINK_MEMBERS) if name in settings
    }
    parsed = records.decode_checked(Design, members, "sinkplan")
    check_settings(parsed)
    changes: dict[str, Any] = {name: getattr(parsed, name) for name in members}
    changes["rounded"] = design.rounded or parsed.rounded
    if settings.get("links_from_positions") is True and not source.options.links:
        if settings.get("links_checksum") in (None, _compute_checksum(design.links)):
            changes["measured"] = filter_links(parsed.measured, design.sensors)
            return replace(design, links=None, directed=False, **changes)
        source.warn(
            "The links were edited after the export, so they are used as listed, and will not follow a drag."
        )
    changes = {name: value for name, value in changes.items() if name not in _COMPUTED_LINK_MEMBERS}
    return replace(design, links=design.links or Links.from_columns(source=[], target=[]), **changes)


def _compute_checksum(links: Links | None) -> int:
    """Return a checksum that is independent of link order and direction, which other programs do not
    preserve.
    """
    if links is None:
        return 0
    rows = zip(
        links.source, links.target, links.attack_cost.tolist(), links.harden_cost.tolist(), strict=True
    )
    texts = (
        f"{sorted(map(_strip_punctuation, endpoints))} {attack} {harden}"
        for *endpoints, attack, harden in rows
    )
    return sum(zlib.crc32(text.encode()) for text in texts) % 2**31


def _strip_punctuation(name: str) -> str:
    return name if name.isalnum() else "".join(filter(str.isalnum, name))
