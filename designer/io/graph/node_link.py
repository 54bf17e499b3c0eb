"""Graphs as JSON: networkx's node-link form, NetJSON, and the like."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from designer.io.columns.headers import classify_header
from designer.io.columns.numbers import normalize_number
from designer.io.columns.table import InputTable, ParsedContent, Record, flatten_record
from designer.io.dialects import MERGED_DIALECT
from designer.io.export import ExportData, drop_none
from designer.io.syntax import json_text
from designer.io.syntax.json_text import format_cell
from designer.model.errors import InputError

_EXPORT_MEMBERS = ("requirement", "certificate", "result")
_STRUCTURE = ("nodes", "edges", "links", "adjacency", "directed", "multigraph", "graph", *_EXPORT_MEMBERS)
# A graph is searched for to this depth, in this many members of an object, so as not to walk all the data.
_MAX_DEPTH, _MAX_MEMBERS = 3, 20
_NODE_LISTS = ("nodes", "vertices", "sensors", "devices", "motes")
_LINK_LISTS = ("edges", "links", "connections")


def find_graph(document: Any, depth: int = 0) -> dict[str, Any] | None:
    """Return the object with the nodes, at the top level or in a known wrapper."""
    if not isinstance(document, dict):
        return None
    inner = [document.get(key) for key in MERGED_DIALECT.graph_wrappers]
    for key in MERGED_DIALECT.graph_lists:
        if isinstance(document.get(key), list):
            inner += document[key]
    objects = [_with_standard_keys(item) for item in (document, *inner) if isinstance(item, dict)]
    graphs = [item for item in objects if isinstance(item.get("nodes"), list | dict)]
    if len(graphs) > 1 and graphs[0] is not objects[0]:
        raise InputError(f"the file holds {len(graphs)} graphs; save the one to plan in a file of its own")
    if graphs and "directed" in document:  # The direction may be stated outside the wrapper.
        return {"directed": document["directed"]} | graphs[0]
    if graphs or depth >= _MAX_DEPTH:
        return graphs[0] if graphs else None
    # A service wraps its answer in names of its own, so further down only nodes with links are a graph.
    inside = (find_graph(member, depth + 1) for member in islice(document.values(), _MAX_MEMBERS))
    return next(
        (graph for graph in inside if graph and _is_link_list(graph.get("edges") or graph.get("links"))), None
    )


def _with_standard_keys(graph: dict[str, Any]) -> dict[str, Any]:
    """Return `graph` with the keys "nodes" and "edges", if it has both under other names."""
    nodes = next((key for name in _NODE_LISTS for key in graph if key.lower() == name), None)
    links = next((key for key in graph if key.lower() in _LINK_LISTS and _is_link_list(graph[key])), None)
    if nodes is None or links is None or (nodes == "nodes" and links in _STRUCTURE):
        return graph
    rest = {key: value for key, value in graph.items() if key not in (nodes, links)}
    return rest | {"nodes": graph[nodes], "edges": graph[links]}


def _is_link_list(value: Any) -> bool:
    """Return whether `value` lists graph links. A web service's "links" are pagination URLs."""
    first = value[0] if isinstance(value, list) and value else None
    if isinstance(first, dict):
        return {"source", "target"} <= {classify_header(key).role for key in first}
    return isinstance(first, list)


def parse_content(graph: dict[str, Any]) -> ParsedContent:
    nodes = graph["nodes"]
    if isinstance(nodes, dict):
        nodes = [
            {"id": key, **(node if isinstance(node, dict) else {"pos": node})} for key, node in nodes.items()
        ]
    sensors = InputTable.from_records(enumerate(map(_parse_node, nodes), 1), "node")
    links = InputTable.from_records(enumerate(_iter_links(graph), 1), "link", "links")
    key = "id" if "id" in sensors.columns else None
    if _has_index_endpoints(sensors, links):
        key = "index"
        sensors.columns[key] = list(range(len(sensors)))
    attributes = _collect_attributes(graph)
    stated = (
        attributes.get("directed") is True
        or json_text.get_first_by_path(graph, MERGED_DIALECT.graph_types) == "directed"
    )
    directed = graph.get("directed", stated) or False
    if directed not in (True, False, "true", "false"):
        raise InputError('"directed" must be true or false')
    return ParsedContent(sensors, links, directed in (True, "true"), key=key, graph=attributes)


def _has_index_endpoints(sensors: InputTable, links: InputTable) -> bool:
    """Return whether the endpoints are indices into the nodes, which is assumed if no id is a number."""
    endpoints = links.columns.get("source") or links.columns.get("from") or [""]
    names = sensors.columns.get("id", ())
    are_indices = all(type(end) is int for end in endpoints) and min(endpoints) < len(sensors)
    return are_indices and not any(normalize_number(format_cell(name), ".") for name in names)


def _parse_node(node: Any) -> Record:
    return flatten_record(node) if isinstance(node, dict) else {"id": node}


def _iter_links(graph: dict[str, Any]) -> Iterator[Record]:
    if isinstance(graph.get("adjacency"), list):
        raise InputError("this is networkx's adjacency form; save the graph with node_link_data instead")
    links = graph.get("edges") or graph.get("links") or []
    if not isinstance(links, list):
        raise InputError('"edges" must be a list')
    for number, link in enumerate(links, 1):
        if isinstance(link, dict):
            yield flatten_record(link)
        elif isinstance(link, list) and len(link) in (2, 3):
            details = link[2] if len(link) == 3 else {}
            if not isinstance(details, dict):
                details = {"weight": details}
            yield {**details, "source": link[0], "target": link[1]}
        else:
            raise InputError("a link needs a source and a target", location=f"link {number}")


def _collect_attributes(graph: dict[str, Any]) -> dict[str, Any]:
    attributes = {key: value for key, value in graph.items() if key not in _STRUCTURE}
    if attributes.get("type") == "NetworkGraph":
        del attributes["type"]
    attributes |= graph["graph"] if isinstance(graph.get("graph"), dict) else {}
    if isinstance(attributes.get("sinkplan"), dict) and "requirement" in graph:
        attributes["sinkplan"] |= {"requirement": graph["requirement"]}
    return attributes


def write(path: Path, export: ExportData) -> None:
    graph = export.graph
    members = {
        "directed": export.directed,
        "multigraph": export.has_parallel_links,
        "requirement": graph["sinkplan"]["requirement"],
        "graph": graph,
        "nodes": map(drop_none, export.iter_sensors()),
        "edges": map(drop_none, export.iter_links()),
    }
    members |= export.annotations.members() if export.annotations else {}
    path.write_text(json_text.format_document(members), encoding="utf-8", errors="replace")
