"""GraphML, as networkx, Gephi, igraph and yEd write it.

networkx needs about 2 kB per link to read one, which is over 4 GB at the file limit. It also merges repeated
ids and creates unlisted sensors without a warning, and writes infinity as "inf", which Java cannot parse.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from designer.io.columns.table import ParsedContent, TableBuilder
from designer.io.export import ExportData, drop_none
from designer.io.source import InputFile
from designer.io.syntax.json_text import parse_number
from designer.io.syntax.xml_text import DECLARATION, escape_value, infer_graphml_type, iter_elements
from designer.model import limits
from designer.model.errors import InputError

_ENDPOINTS = ("source", "target")


class _Key(NamedTuple):
    name: str
    kind: str


class _Keys:
    """The file's declarations of attributes, by which its data is named and typed."""

    def __init__(self) -> None:
        self._keys: dict[str | None, _Key] = {}
        self._defaults: defaultdict[str, dict[str, Any]] = defaultdict(dict)

    def add_key(self, element: Element) -> None:
        key = _Key(element.get("attr.name") or element.get("id", ""), element.get("attr.type", "string"))
        self._keys[element.get("id")] = key
        if default := element.findtext("default"):
            owner = element.get("for", "all")
            for tag in ("node", "edge", "graph") if owner == "all" else (owner,):
                self._defaults[tag][key.name] = _parse_typed(default, key.kind)

    def read_values(self, element: Element) -> dict[str, Any]:
        values = dict(self._defaults[element.tag])
        for data in element.findall("data"):
            if len(data):
                values = _read_yed_values(data) | values
            elif data.text and data.text.strip():
                key = self._keys.get(data.get("key")) or _Key(data.get("key", ""), "string")
                values[key.name] = _parse_typed(data.text, key.kind)
        return values


def read(source: InputFile) -> ParsedContent:
    limits.check_count(source.text.count("<edge "), limits.MAX_LINKS, "links")
    keys = _Keys()
    sensors, links = TableBuilder("line", "sensors"), TableBuilder("line", "links")
    one_way: list[bool] = []
    graphs = []
    for element, line, parent in iter_elements(source.text, ("key", "node", "edge", "hyperedge", "graph")):
        if element.tag == "key":
            keys.add_key(element)
        elif element.tag == "node" and not element.get("yfiles.foldertype"):
            sensors.add(line, _with_data({"id": element.get("id")}, keys.read_values(element)))
        elif element.tag == "edge":
            links.add(
                line, _with_data({end: element.get(end) for end in _ENDPOINTS}, keys.read_values(element))
            )
            stated = element.get("directed")
            one_way.append(stated in ("true", "1") if stated else parent.get("edgedefault") == "directed")
        elif element.tag == "hyperedge":
            raise InputError("a hyperedge is not a link between two sensors", location=f"line {line}")
        elif element.tag == "graph" and parent.tag == "graphml":
            graphs.append(keys.read_values(element))
    if len(graphs) > 1:
        raise InputError(f"the file holds {len(graphs)} graphs; save the one to plan in a file of its own")
    if any(one_way) and not all(one_way):
        raise InputError(
            "the graph mixes directed and undirected edges; list each direction as a directed edge"
        )
    return ParsedContent(
        sensors.build(), links.build(), any(one_way), key="id", graph=graphs[0] if graphs else {}
    )


def _with_data(attributes: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    """Merge an element's XML `attributes` with its data `values`, renaming those that collide."""
    for name in attributes.keys() & values.keys():
        if (value := values.pop(name)) != attributes[name]:
            values[f"original_{name}"] = value
    return attributes | values


def _parse_typed(text: str, kind: str) -> Any:
    with suppress(ValueError, KeyError):
        if kind in ("int", "long"):
            return int(text)
        if kind in ("float", "double"):
            return parse_number(text.strip())
        if kind == "boolean":
            return {"true": True, "1": True, "false": False, "0": False}[text.strip().lower()]
    return text


def _read_yed_values(data: Element) -> dict[str, Any]:
    """Return yEd's label and the centre of its box, with y pointing upwards."""
    label, box = data.findtext(".//NodeLabel", "").strip(), data.find(".//Geometry")
    values: dict[str, Any] = {"label": label} if label else {}
    if box is not None:
        with suppress(ValueError):
            x, y, width, height = (float(box.get(name, 0)) for name in ("x", "y", "width", "height"))
            values |= {"drawing x": x + width / 2, "drawing y": -y - height / 2}
    return values


def write(path: Path, export: ExportData) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(_format_document(export))


def _format_document(export: ExportData) -> Iterator[str]:
    graph = drop_none(export.graph)
    yield f'{DECLARATION}<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    keys: dict[tuple[str, str], str] = {}
    for owner, records, attributes in (
        ("graph", [graph], ()),
        ("node", export.iter_sensors(), ("id",)),
        ("edge", export.iter_links(), _ENDPOINTS),
    ):
        for name, kind in _infer_types(records).items():
            if name not in attributes:
                key = keys[owner, name] = f"d{len(keys)}"
                yield f'<key id="{key}" for="{owner}" attr.name="{escape_value(name)}" attr.type="{kind}"/>\n'

    def format_data(owner: str, record: dict[str, Any]) -> str:
        values = ((keys.get((owner, name)), value) for name, value in drop_none(record).items())
        return "".join(f'<data key="{key}">{_format_literal(value)}</data>' for key, value in values if key)

    edge_default = "directed" if export.directed else "undirected"
    yield f'<graph edgedefault="{edge_default}">\n{format_data("graph", graph)}\n'
    for sensor in export.iter_sensors():
        yield f'<node id="{escape_value(sensor["id"])}">{format_data("node", sensor)}</node>\n'
    for link in export.iter_links():
        source, target = (escape_value(link[end]) for end in _ENDPOINTS)
        yield f'<edge source="{source}" target="{target}">{format_data("edge", link)}</edge>\n'
    yield "</graph>\n</graphml>\n"


def _format_literal(value: Any) -> str:
    """Format `value` in Java's syntax, which GraphML uses and which spells out Infinity."""
    if type(value) is float and math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    return escape_value(value)


def _infer_types(records: Iterable[dict[str, Any]]) -> dict[str, str]:
    kinds = defaultdict(set)
    for record in records:
        for name, value in drop_none(record).items():
            kinds[name].add(str if type(value) is int and abs(value) >= 2**63 else type(value))
    return {name: infer_graphml_type(value_types) for name, value_types in kinds.items()}
