"""XML within the limits, one element at a time.

expat is used directly, because defusedxml gives no line numbers, and rejects the undeclared prefixes that
published KML is full of. expat fetches nothing, and every entity declaration is refused.
"""

import re
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat
lazy from xml.sax.saxutils import escape

from designer.io.syntax.json_text import format_cell
from designer.model import limits
from designer.model.errors import InputError, emit_warning

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
# This many characters are parsed at once. More would save calls, but hold more elements in memory.
_CHUNK = 1 << 16
# At most this many elements are held at once, which bounds the memory.
_MAX_HELD_ELEMENTS = 2_000_000
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ROOT = re.compile(r"<!--.*?(?:-->|\Z)|<(?:[\w.-]+:)?([A-Za-z][\w.-]*)", re.DOTALL)


class ParsedElement(NamedTuple):
    element: Element
    line: int
    parent: Element


def find_root_tag(head: str) -> str | None:
    if not head.startswith("<"):
        return None
    return next((match[1] for match in _ROOT.finditer(head) if match[1]), None)


def iter_elements(text: str, tags: Collection[str]) -> Iterator[ParsedElement]:
    """Yield each complete element named in `tags`, detached from the tree to bound memory.

    Tags have no namespace prefix. An element keeps its descendants, except those that were yielded.
    """
    body = text.lstrip()
    reader = _Reader(tags, text.count("\n", 0, len(text) - len(body)))
    try:
        for start in range(0, len(body) + 1, _CHUNK):
            reader.parser.Parse(body[start : start + _CHUNK], start + _CHUNK > len(body))
            limits.check_bytes(start - reader.parser.CurrentByteIndex, limits.MAX_LINE_BYTES, "a tag")
            yield from reader.completed
            reader.completed.clear()
    except expat.ExpatError as error:
        ended = error.code == expat.errors.codes[expat.errors.XML_ERROR_NO_ELEMENTS]
        cause = "the text ends too early" if ended else expat.ErrorString(error.code)
        raise InputError(
            f"this is not valid XML: {cause}", location=f"line {error.lineno + reader.skipped_lines}"
        ) from None


class _Reader:
    def __init__(self, tags: Collection[str], skipped_lines: int) -> None:
        self.completed: list[ParsedElement] = []
        self.skipped_lines = skipped_lines
        self._wanted = tags
        self._builder = TreeBuilder()
        # Each open element, with its line and the number of elements that were held before it.
        self._open = [(self._builder.start("", {}), 0, 0)]
        self._held_count = 0
        self.parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._open_element, self._close_element
        parser.CharacterDataHandler = self._builder.data
        parser.StartDoctypeDeclHandler = self._check_doctype

    def _open_element(self, tag: str, attributes: dict[str, str]) -> None:
        element = self._builder.start(tag.rpartition(":")[2], attributes)
        self._open.append((element, self.parser.CurrentLineNumber + self.skipped_lines, self._held_count))
        self._held_count += 1
        if len(self._open) - 1 > limits.MAX_DEPTH:  # The first entry only holds the root.
            raise limits.create_depth_error()
        if self._held_count > _MAX_HELD_ELEMENTS:
            limits.check_count(
                self._held_count, _MAX_HELD_ELEMENTS, "XML elements that are neither sensors nor links"
            )

    def _close_element(self, tag: str) -> None:
        element, line, held_before = self._open.pop()
        self._builder.end(element.tag)
        if element.tag in self._wanted:
            parent = self._open[-1][0]
            del parent[-1]
            self._held_count = held_before
            self.completed.append(ParsedElement(element, line, parent))

    def _check_doctype(
        self, name: str, system: str | None, public: str | None, has_declarations: bool
    ) -> None:
        if has_declarations:
            raise InputError(
                "the file declares XML entities or a DTD of its own, which Sinkplan does not expand"
            )


def find_text(element: Element, path: str) -> str | None:
    return (element.findtext(path) or "").strip() or None


def replace_illegal_characters(text: str) -> str:
    """Replace the control characters that XML cannot contain, even escaped."""
    replaced, count = _FORBIDDEN.subn("\ufffd", text)
    if count:
        emit_warning(
            "XML cannot hold control characters, so they became \ufffd. CSV, XLSX and JSON keep them."
        )
    return replaced


def escape_value(value: Any) -> str:
    """Format `value` as element or attribute text."""
    return escape(
        replace_illegal_characters(format_cell(value)),
        {'"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"},
    )


def infer_graphml_type(values: Collection[type]) -> str:
    """Return the narrowest GraphML type that holds all the types in `values`."""
    kinds = set(values)
    if kinds == {bool}:
        return "boolean"
    if kinds == {int}:
        return "long"
    return "double" if kinds <= {int, float} else "string"
