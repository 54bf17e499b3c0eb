"""GPX waypoints, as a handheld receiver or a phone records them.

pyogrio cannot be restricted to one driver, and GDAL's VRT driver would open the files that an XML text names.
"""

from typing import Any
from xml.etree.ElementTree import Element

from designer.io.columns.table import ParsedContent, TableBuilder
from designer.io.source import InputFile
from designer.io.syntax.xml_text import iter_elements

_POINTS = {"wpt": "waypoints", "rtept": "route points", "trkpt": "track points"}


def read(source: InputFile) -> ParsedContent:
    """Read the waypoints, or else the route points, or else the track points."""
    tables = {tag: TableBuilder("line", "sensors") for tag in _POINTS}
    seen = set()
    for element, line, _ in iter_elements(source.text, _POINTS):
        seen.add(element.tag)
        if element.tag == "wpt" or "wpt" not in seen:
            tables[element.tag].add(line, _parse_point(element))
    used, *others = [tag for tag in _POINTS if tag in seen] or ["wpt"]
    if used != "wpt":
        source.warn(f"There are no waypoints, so the {_POINTS[used]} were read as sensors.")
    for tag in others:
        source.warn(f"The {_POINTS[tag]} were skipped.")
    return ParsedContent(tables[used].build(), roles={"lat": "lat", "lon": "lon", "z": "ele"}, label="name")


def _parse_point(point: Element) -> dict[str, Any]:
    # An extension may use the tag of one of the point's own fields, which therefore come again at the end.
    texts = ((field.tag, (field.text or "").strip()) for field in (*point.iter(), *point))
    fields = {tag: text for tag, text in texts if text}
    return fields | {"lat": point.get("lat"), "lon": point.get("lon")}
