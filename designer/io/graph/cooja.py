"""Cooja simulations (.csc), from Contiki and Contiki-NG."""

import re
from typing import Any
from xml.etree.ElementTree import Element

from designer.io.columns.numbers import normalize_number
from designer.io.columns.table import InputTable, ParsedContent, TableBuilder, quote_cell
from designer.io.source import InputFile
from designer.io.syntax.xml_text import find_text, iter_elements
from designer.model.checks import RANGES
from designer.model.errors import InputError


def read(source: InputFile) -> ParsedContent:
    motes = TableBuilder("line", "sensors")
    edges: list[tuple[int, dict[str, Any]]] = []
    graph: dict[str, Any] = {}
    medium = ""
    for element, line, parent in iter_elements(source.text, ("mote", "edge", "radiomedium", "title")):
        # A plugin's settings have <mote> elements too, which only point at a mote.
        if element.tag == "mote" and parent.tag in ("simulation", "motetype"):
            motes.add(line, _parse_mote(element, parent, len(motes.numbers) + 1))
        elif element.tag == "edge" and parent.tag == "radiomedium":
            edges.append((line, _parse_edge(element)))
        elif element.tag == "radiomedium":
            medium = (element.text or "").strip().rpartition(".")[2]
            if range_text := find_text(element, "transmitting_range"):
                graph["radius"] = _parse_range(range_text, line)
        elif element.tag == "title" and parent.tag == "simulation":
            graph["name"] = (element.text or "").strip()
    sensors = motes.build()
    links = (
        InputTable.from_records(edges, "line", "links") if medium == "DirectedGraphMedium" and edges else None
    )
    if links is None and "radius" not in graph:
        source.warn(f"The radio medium {quote_cell(medium)} gives neither a range nor links.")
    return ParsedContent(sensors, links, directed=links is not None, key="id", units="m", graph=graph)


def _parse_mote(mote: Element, parent: Element, number: int) -> dict[str, Any]:
    position = mote.find("interface_config/pos")
    record: dict[str, Any] = {"id": find_text(mote, "interface_config/id") or str(number)}
    for axis in "xyz":
        record[axis] = find_text(mote, f"interface_config/{axis}") if position is None else position.get(axis)
    is_nested = parent.tag == "motetype"
    kind = find_text(parent, "description") if is_nested else find_text(mote, "motetype_identifier")
    return record | {"mote_type": kind}


def _parse_edge(edge: Element) -> dict[str, Any]:
    source = find_text(edge, "source") or find_text(edge, "src")
    target = find_text(edge, "dest/radio") or find_text(edge, "dest")
    values = {name: find_text(edge, f".//{name}") for name in ("ratio", "signal", "lqi", "delay")}
    values["delivery"], values["rssi"] = values.pop("ratio"), values.pop("signal")
    return {"source": _parse_mote_id(source), "target": _parse_mote_id(target), **values}


def _parse_mote_id(name: str | None) -> str | None:
    """Return the id in `name`. Early versions name a mote by its type and id, as in "Sky 3"."""
    return re.split(r"\s", name)[-1] if name else None


def _parse_range(text: str, line: int) -> float:
    number = normalize_number(text, ".")
    if number is None or not RANGES["radius"].contains(float(number)):
        raise InputError(
            f"the transmitting range {quote_cell(text)} is not a length", location=f"line {line}"
        )
    return float(number)
