"""OpenStreetMap XML, as the website, JOSM and Overpass export it. Its layers are its tags."""

from collections import Counter
from typing import Any

from designer.io.columns.headers import MatchLevel, classify_header
from designer.io.columns.table import InputTable, ParsedContent, format_list, quote_cell
from designer.io.gis.features import compute_centre
from designer.io.source import InputFile
from designer.io.syntax.xml_text import iter_elements
from designer.model import limits
from designer.model.errors import InputError

# These keys say what kind of thing a node is.
_KINDS = ("highway", "man_made", "power", "amenity", "emergency", "natural", "railway", "telecom", "barrier")
# Only the commonest kinds are offered, in a list that fits the screen.
_MAX_LAYERS = 40


def read(source: InputFile) -> ParsedContent:
    key, _, value = (source.options.sheet or "").partition("=")
    tagged: list[tuple[int, dict[str, Any]]] = []
    bare: list[tuple[int, dict[str, Any]]] = []
    layers: Counter[str] = Counter()
    others = 0
    for element, line, _ in iter_elements(source.text, ("node", "way", "relation", "remark")):
        if element.tag == "remark":
            check_remark(element.text or "")
            continue
        if element.get("action") == "delete" or element.get("visible") == "false":
            continue
        tags = {tag.get("k", ""): tag.get("v", "") for tag in element.iterfind("tag")}
        tags.pop("created_by", None)
        layers.update(f"{kind}={tags[kind]}" for kind in _KINDS if kind in tags and element.tag == "node")
        attributes = {name: element.get(name) for name in ("id", "lat", "lon")}
        if element.tag != "node":
            others += 1
        elif not tags and len(bare) <= limits.MAX_SENSORS:
            bare.append((line, attributes))
        elif tags and (not key or (key in tags and value in ("", tags[key]))):
            tagged.append((line, attributes | {_to_header(name): text for name, text in tags.items()}))
            limits.check_count(len(tagged), limits.MAX_SENSORS, "sensors")
    names = [name for name, _ in layers.most_common(_MAX_LAYERS)]
    if key and not tagged:
        raise InputError(
            f"no node has the tag {quote_cell(source.options.sheet)}; "
            f"there are {format_list(names) or 'none'}"
        )
    # Among ways, a node without tags is only a corner of one.
    nodes = tagged if key or (tagged and others) else sorted(tagged + bare, key=lambda node: node[0])
    if others:
        corners = ", and so were the nodes without tags" if tagged else ""
        source.warn(f"Ways and relations ({others:,}) are not sensors, and were skipped{corners}.")
    if len(names) > 1 and not key:
        source.warn(f"The nodes are of several kinds: {format_list(names)}. To take one, give --layer.")
    table = InputTable.from_records(nodes, "line")
    roles = {name: name for name in ("id", "lat", "lon")}
    return ParsedContent(table, roles=roles, sheets=tuple(names), sheet=source.options.sheet or "all")


def convert_ways(elements: list[Any]) -> list[Any]:
    """Return Overpass's `elements`, with each way or relation as one point at its centre."""
    if not all(type(item) is dict and item.get("type") in ("node", "way", "relation") for item in elements):
        return elements
    nodes = {str(item.get("id")): item for item in elements if item["type"] == "node"}
    tagged_nodes, points = [node for node in nodes.values() if node.get("tags")], []
    for way in (item for item in elements if item["type"] != "node"):
        corners = way.get("geometry") or [way.get("center")]
        if type(bounds := way.get("bounds")) is dict:
            corners = [{axis: bounds.get(end + axis) for axis in ("lon", "lat")} for end in ("min", "max")]
        elif corners == [None] and not tagged_nodes and type(way.get("nodes")) is list:
            corners = [nodes.get(str(node)) for node in way["nodes"]]
        outline = (
            [(item.get("lon"), item.get("lat")) for item in corners if type(item) is dict]
            if type(corners) is list
            else []
        )
        if outline and (centre := compute_centre(outline)):
            points.append(
                {"id": way.get("id"), "lon": centre[0], "lat": centre[1], "tags": way.get("tags", {})}
            )
    return tagged_nodes + points if points else elements


def check_remark(remark: str) -> None:
    """Reject a response whose `remark` says that Overpass truncated it at a time or memory limit."""
    if "runtime error" in remark:
        cause = " ".join(remark.partition("runtime error")[2].strip(": ").split())[:150].rstrip(".")
        raise InputError(f"the file is incomplete: the server gave up ({cause}). Query a smaller area")


def _to_header(key: str) -> str:
    """Return the header for a tag `key`, prefixed if it collides with a role name such as importance."""
    return f"osm {key}" if classify_header(key).match == MatchLevel.EXACT else key
