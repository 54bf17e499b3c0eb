"""Make an SVG picture self-contained before a renderer sees it.

A renderer follows references to other files, expands entities and multiplies nested `use` elements. The
picture is therefore parsed here and written out again with nothing but its own drawing.
"""

import base64
import binascii
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal
from xml.etree.ElementTree import Element, ParseError, tostring

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from designer.model.errors import InputError
from designer.model.limits import MAX_DEPTH

# Enough for a detailed plan; bounds the rendering time.
MAX_SHAPES = 1_000_000

_SVG = "{http://www.w3.org/2000/svg}"
_XML_SPACE = "{http://www.w3.org/XML/1998/namespace}space"
_HREF = "xlink:href"
_NEVER_DRAWN = {"script", "foreignObject", "metadata", "animate", "animateTransform", "animateColor", "set"}
_EMBEDDED = re.compile(r"data:[\w/+.;=-]*base64,(.*)", re.DOTALL)
_LOCAL_URL = re.compile(r"url\(\s*['\"]?#([^'\")\s]+)")
_SIGNATURES: dict[bytes, Literal["png", "jpeg"]] = {b"\x89PNG\r\n\x1a\n": "png", b"\xff\xd8\xff": "jpeg"}


@dataclass(frozen=True)
class SanitizedSvg:
    """The SVG data, its embedded bitmaps, and the number of external images that were dropped."""

    data: bytes
    bitmaps: tuple[bytes, ...]
    dropped_count: int


def detect_bitmap_format(data: bytes) -> Literal["png", "jpeg"] | None:
    """Detect "png" or "jpeg" from the signature of `data`, since extensions are unreliable."""
    return next((kind for start, kind in _SIGNATURES.items() if data.startswith(start)), None)


def sanitize_svg(data: bytes) -> SanitizedSvg:
    root = _parse(data)
    bitmaps, dropped_count = [], 0
    for element in _iter_drawn_elements(root):
        target = _strip_foreign_attributes(element)
        if target.startswith("#") and element.tag not in ("image", "feImage"):
            element.set(_HREF, target)
        elif bitmap := _decode_embedded_bitmap(target):
            bitmaps.append(bitmap)
            encoded = base64.b64encode(bitmap).decode()
            element.set(_HREF, f"data:image/{detect_bitmap_format(bitmap)};base64,{encoded}")
        elif target and element.tag != "a":
            dropped_count += 1
    _check_size(root)
    root.set("xmlns", _SVG.strip("{}"))
    root.set("xmlns:xlink", "http://www.w3.org/1999/xlink")
    return SanitizedSvg(tostring(root, encoding="utf-8"), tuple(bitmaps), dropped_count)


def _parse(data: bytes) -> Element:
    try:
        root: Element = fromstring(data)
    except DefusedXmlException:
        cause = "the SVG defines XML entities, which are never expanded. Save it as plain SVG or as PNG"
        raise InputError(cause) from None
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"this is not a PNG, JPEG or SVG picture ({error})") from None
    root.tag = root.tag.removeprefix(_SVG)
    if root.tag != "svg":
        raise InputError("this is XML, but not an SVG picture")
    return root


def _iter_drawn_elements(root: Element) -> Iterator[Element]:
    """Yield the elements under `root`, removing scripts, animation and foreign-namespace elements."""
    stack = [root]
    while stack:
        element = stack.pop()
        for child in element:
            child.tag = child.tag.removeprefix(_SVG)
        element[:] = [child for child in element if child.tag[0] != "{" and child.tag not in _NEVER_DRAWN]
        stack.extend(element)
        yield element


def _strip_foreign_attributes(element: Element) -> str:
    """Drop foreign attributes and every spelling of `href`, and return what the element pointed to."""
    target = ""
    for name in list(element.attrib):
        if name.rpartition("}")[2] == "href":
            target = element.attrib.pop(name).strip()
        elif name[0] == "{" and name != _XML_SPACE:
            del element.attrib[name]
    return target


def _decode_embedded_bitmap(target: str) -> bytes | None:
    match = _EMBEDDED.match(target)
    try:
        data = base64.b64decode(match[1]) if match else b""
    except binascii.Error, ValueError:
        return None
    return data if detect_bitmap_format(data) else None


def _check_size(root: Element) -> None:
    """Count the shapes as they would be drawn, with each reference followed."""
    by_id: dict[str, list[Element]] = {}
    for element in root.iter():
        by_id.setdefault(element.get("id", ""), []).append(element)
    by_id.pop("", None)
    shape_counts: dict[Element, int] = {}

    def count_shapes(element: Element, depth: int) -> int:
        if depth > MAX_DEPTH:
            raise InputError(f"the SVG refers to itself, or is nested beyond the depth limit of {MAX_DEPTH}")
        if element not in shape_counts:
            parts = [*element, *(part for name in _find_references(element) for part in by_id.get(name, ()))]
            shape_counts[element] = 1 + sum(count_shapes(part, depth + 1) for part in parts)
        if shape_counts[element] > MAX_SHAPES:
            raise InputError(f"the SVG draws more than {MAX_SHAPES:,} shapes. Save it as PNG")
        return shape_counts[element]

    count_shapes(root, 0)


def _find_references(element: Element) -> set[str]:
    names = {name for value in element.attrib.values() for name in _LOCAL_URL.findall(value)}
    target = element.get(_HREF, "")
    return names | {target[1:]} if target.startswith("#") and element.tag != "a" else names
