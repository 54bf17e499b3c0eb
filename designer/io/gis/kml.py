"""KML, as Google Earth and GIS programs write it. A KMZ is unpacked before it comes here.

pyogrio cannot be restricted to one driver, and drops the document's ExtendedData, which holds the settings.
"""

import html
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from designer.io.columns.table import ParsedContent
from designer.io.export import ExportData
from designer.io.gis.features import FeatureCollector, Position, iter_link_features, iter_sensor_features
from designer.io.source import InputFile
from designer.io.syntax import json_text
from designer.io.syntax.xml_text import DECLARATION, escape_value, find_text, iter_elements
from designer.model.errors import InputError

# ArcGIS puts a feature's attributes in its description, as a table of two columns.
_DESCRIBED = re.compile(r"<t[dh][^<>]*>([^<>]{1,80})</t[dh]>\s*<td[^<>]*>([^<>]*)</td>", re.IGNORECASE)
# Colours are alpha, blue, green, red. With no icon named, a viewer fetches nothing and tints its own.
_NO_LABEL = "<LabelStyle><scale>0</scale></LabelStyle>"
_STYLES = {
    "sensor": f"<IconStyle><color>ffb27200</color><scale>0.6</scale></IconStyle>{_NO_LABEL}",
    "critical": f"<IconStyle><color>ff005ed5</color><scale>0.8</scale></IconStyle>{_NO_LABEL}",
    "sink": "<IconStyle><color>ff739e00</color><scale>1.3</scale></IconStyle>",
    "repeater": "<IconStyle><color>ff42e4f0</color><scale>1.0</scale></IconStyle>",
    "site": f"<IconStyle><color>ff999999</color><scale>0.5</scale></IconStyle>{_NO_LABEL}",
    "left_out": f"<IconStyle><color>ffa779cc</color><scale>0.6</scale></IconStyle>{_NO_LABEL}",
    "link": "<LineStyle><color>b0999999</color><width>1</width></LineStyle>",
    "route": "<LineStyle><color>ffb27200</color><width>2</width></LineStyle>",
    "cut": "<LineStyle><color>ff005ed5</color><width>4</width></LineStyle>",
}


def read(source: InputFile) -> ParsedContent:
    features = FeatureCollector("line")
    document: dict[str, Any] = {}
    linked = False
    for element, line, _ in iter_elements(
        source.text, ("Placemark", "NetworkLink", "Document", "Style", "StyleMap")
    ):
        if element.tag == "Placemark":
            coordinates = map(_parse_coordinates, element.iterfind(".//Point/coordinates"))
            points = [positions[0] for positions in coordinates if positions]
            points += [
                [find_text(location, "longitude"), find_text(location, "latitude")]
                for location in element.iterfind("Model/Location")
            ]
            parts = [] if points else element.iter("coordinates")
            outline = [corner for part in parts for corner in _parse_coordinates(part)]
            outline += [(step.text or "").split() for step in element.iter("coord")]
            features.add(line, _read_properties(element), points, outline)
        elif element.tag == "NetworkLink":
            linked = True
        elif element.tag == "Document":
            document = _read_extended_data(element)
    content = features.build_content(source)
    content.label = "name"
    if linked and not len(content.sensors):
        raise InputError(
            "the file only links to other KML files, which Sinkplan does not fetch; open those instead"
        )
    if linked:
        source.warn("Network links are not followed: only what is in the file itself was read.")
    graph = json_text.parse(document["sinkplan"]) if document.get("sinkplan") else None
    content.graph = graph if isinstance(graph, dict) else {}
    content.directed = document.get("directed") == "true"
    return content


def _parse_coordinates(coordinates: Element) -> list[Position]:
    # The standard allows no space after a comma, but people type one.
    text = ",".join(part.strip() for part in (coordinates.text or "").split(","))
    return [position.split(",")[:3] for position in text.split()]


def _read_properties(placemark: Element) -> dict[str, Any]:
    name, description = find_text(placemark, "name"), find_text(placemark, "description")
    data = _read_extended_data(placemark)
    if "harden_cost" in data:
        return data  # Sinkplan wrote this placemark, so its name only repeats the id.
    described = _DESCRIBED.findall(description or "")
    if described and not data:
        data = {html.unescape(key).strip(): html.unescape(value) for key, value in described}
        description = None
    standard_fields = {
        "name": name,
        "description": description,
        "placemark": None if name else placemark.get("id"),
    }
    first = {"name": name} if name else {}
    return (
        first | data | {key: value for key, value in standard_fields.items() if value and not data.get(key)}
    )


def _read_extended_data(element: Element) -> dict[str, Any]:
    data = {
        field.get("name", ""): find_text(field, "value") for field in element.iterfind("ExtendedData/Data")
    }
    simple = element.iterfind("ExtendedData/SchemaData/SimpleData")
    return data | {field.get("name", ""): (field.text or "").strip() or None for field in simple}


def write(path: Path, export: ExportData) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(_format_document(export))


def write_kmz(path: Path, export: ExportData) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", "".join(_format_document(export)))


def _format_document(export: ExportData) -> Iterator[str]:
    yield f'{DECLARATION}<kml xmlns="http://www.opengis.net/kml/2.2">\n<Document>\n'
    yield f"<name>{escape_value(export.design.name or 'Sinkplan')}</name>\n"
    yield from (f'<Style id="{name}">{style}</Style>\n' for name, style in _STYLES.items())
    yield _format_extended_data({"directed": export.directed, "sinkplan": export.graph})
    yield "\n<Folder><name>Sensors</name>\n"
    for sensor, position in iter_sensor_features(export):
        yield _format_placemark(
            sensor["id"], _choose_style(sensor), sensor, "Point", [position] if position else None
        )
    yield "</Folder>\n"
    if export.link_count:
        yield "<Folder><name>Links</name>\n"
        for link, endpoints in iter_link_features(export):
            name = f"{link['source']} {'→' if export.directed else '–'} {link['target']}"
            style = "cut" if link.get("cut") else "route" if link.get("route_to") else "link"
            yield _format_placemark(name, style, link, "LineString", endpoints)
        yield "</Folder>\n"
    yield "</Document>\n</kml>\n"


def _choose_style(sensor: dict[str, Any]) -> str:
    if sensor["sink"]:
        return "sink"
    if sensor.get("planned_model") or sensor.get("installed_model"):
        return "repeater"
    marks = {"is_site": "site", "left_out": "left_out", "critical": "critical"}
    return next((style for column, style in marks.items() if sensor.get(column)), "sensor")


def _format_placemark(
    name: str, style: str, data: dict[str, Any], shape: str, positions: list[Any] | None
) -> str:
    coordinates = " ".join(",".join(map(repr, position)) for position in positions or ())
    # A line that is not draped over the ground runs through the hills.
    draped = "<tessellate>1</tessellate>" if shape == "LineString" else ""
    geometry = f"<{shape}>{draped}<coordinates>{coordinates}</coordinates></{shape}>" if positions else ""
    label = f"<name>{escape_value(name)}</name><styleUrl>#{style}</styleUrl>"
    return f"<Placemark>{label}{_format_extended_data(data)}{geometry}</Placemark>\n"


def _format_extended_data(values: dict[str, Any]) -> str:
    fields = (
        f'<Data name="{escape_value(name)}"><value>{escape_value(value)}</value></Data>'
        for name, value in values.items()
    )
    return f"<ExtendedData>{''.join(fields)}</ExtendedData>"
