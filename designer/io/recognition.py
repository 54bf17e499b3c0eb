"""Format detection: by content, else by extension, else as a table."""

import re
from dataclasses import replace
from pathlib import PurePath

from designer.io import console, unsupported
from designer.io.registry import BY_EXTENSION, FORMATS, JSON, PROJECT, TEXT_TABLE, Format, FormatFamily
from designer.io.source import InputFile
from designer.io.syntax.xml_text import find_root_tag
from designer.io.tabular import delimited
from designer.model.errors import InputError

# The format is told from this many characters. More would get past longer comments, but slow every opening.
_HEAD_LENGTH = 1 << 16
_YAML_LINE = re.compile(r"\s*(?:$|#|---|-\s|[\w.-]+:(?:\s|$))")


def detect_format(source: InputFile) -> tuple[Format, InputFile]:
    """Return the file's format, and `source` narrowed to the part in that format."""
    for entry in FORMATS:
        if entry.matches_bytes and entry.matches_bytes(source.data):
            return entry, source
    unsupported.reject_unsupported_extension(source.name)
    head = source.text[:_HEAD_LENGTH].lstrip()
    if not head and not source.text.strip():
        raise InputError("the file is empty")
    entry = _detect_text_format(head, source.name)
    if entry.family not in (FormatFamily.JSON, FormatFamily.TEXT_TABLE):
        return entry, source

    # JSON and tables are also what programs print, among other lines.
    expected_json = entry.family == FormatFamily.JSON
    layout = console.extract_layout(source, starts_as_json=expected_json and bool(JSON.matches_text(head)))
    if layout.is_json and not expected_json:
        entry = JSON
    elif expected_json and not layout.is_json and delimited.has_header(layout.text, source):
        entry = TEXT_TABLE
    if entry is TEXT_TABLE and all(map(_YAML_LINE.match, head.splitlines()[:100])) and ":" in head:
        raise InputError("this is YAML, and no table; convert it to JSON")
    return entry, replace(source, excerpt=layout.text)


def _detect_text_format(head: str, name: str) -> Format:
    by_extension = BY_EXTENSION.get(PurePath(name).suffix.lower(), TEXT_TABLE)
    if by_extension.family == FormatFamily.PROJECT:
        return PROJECT
    for entry in (by_extension, *FORMATS):
        if entry.matches_text(head):
            return entry
    if head.startswith(("<?xml", "<!")) or find_root_tag(head) == "html":
        raise InputError(
            f"this is XML or HTML with the root <{find_root_tag(head) or ''}>, not KML, GPX, OSM, "
            "GraphML or Cooja"
        )
    if by_extension.family == FormatFamily.WORKBOOK:
        return TEXT_TABLE  # Data portals serve text under the name of a workbook.
    if by_extension.matches_bytes:
        raise InputError(f"the file is damaged, or no {by_extension.name}")
    return by_extension
