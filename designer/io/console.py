"""Finding the JSON or the table among the other lines that a program printed.

The other lines are blanked rather than cut, so that messages still give the file's own line numbers.
"""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from designer.io import json_file
from designer.io.links.uplinks import is_uplink
from designer.io.source import InputFile
from designer.io.syntax import json_text
from designer.io.tabular import delimited
from designer.model import limits

_COLOUR_CODES = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
# The start of an object or a list of objects. JSON in a cell of CSV does not match: its quotes are doubled.
_JSON_START = re.compile(r'(?:\[\s*)?\{\s*"(?!")')
_WORD_AT_LINE_START = re.compile(r"[\r\n](?!true|false|null)[^\W\d]")
_PLAIN_BARS = str.maketrans("┃║", "││")
_HORIZONTAL_RULE = re.compile(r"[ \t]*(?:[─-╿][─-╿ ]*[─-╿]|[+|]?[-=: ]*---[-=: ]*[+|][-=:+| ]*)\s*")
# Only this many of the largest fragments are tried as the layout. A report has a few, and a log thousands.
_MAX_FRAGMENTS = 20
# The look of the text is judged from this many characters.
_HEAD_LENGTH = 1 << 16


class ExtractedText(NamedTuple):
    """The text that holds the sensors. It is a table unless it `is_json`."""

    text: str
    is_json: bool


class _Fragment(NamedTuple):
    """A piece of JSON in a text. A damaged one runs to the end of the text, and its `value` is None."""

    start: int
    end: int
    value: Any

    @property
    def length(self) -> int:
        return self.end - self.start


def extract_layout(source: InputFile, starts_as_json: bool) -> ExtractedText:
    if starts_as_json and _is_json_throughout(source.text):
        return ExtractedText(source.text, is_json=True)
    text = _COLOUR_CODES.sub("", source.text) if "\x1b" in source.text else source.text
    if not starts_as_json:
        text = _extract_ruled_table(text, source)
    if not _JSON_START.search(text):
        return ExtractedText(text, is_json=starts_as_json)
    if _is_in_cells(text, source):
        return ExtractedText(text, is_json=False)
    json_text.check_size(text)
    fragments = list(_iter_fragments(text))
    chosen = _find_layout_fragment(fragments)
    # Damaged JSON goes to the reader too, which says where the damage is.
    if chosen and not (starts_as_json and chosen.value is None):
        source.warn("Only the JSON that lists the sensors was read, and the text around it was skipped.")
        return ExtractedText(
            _replace_with_blank_lines(text[: chosen.start]) + text[chosen.start : chosen.end], is_json=True
        )
    if not starts_as_json and _is_log(text, fragments):
        source.warn("The pieces of JSON were read as records, and the text around them was skipped.")
        return ExtractedText(_join_fragments(text, fragments), is_json=True)
    return ExtractedText(text, is_json=starts_as_json)


def _is_json_throughout(text: str) -> bool:
    return text.rstrip().endswith(("]", "}")) and not _WORD_AT_LINE_START.search(text[:_HEAD_LENGTH])


def _is_in_cells(text: str, source: InputFile) -> bool:
    """Return whether the JSON is in table cells: it stays on its line, and another line is a header."""
    head = text[:_HEAD_LENGTH]
    others = "\n".join(line for line in head.splitlines() if not _JSON_START.search(line))
    return not re.search(r'[{\[][ \t]*[\r\n]\s*["{]', head) and delimited.has_header(others, source)


def _iter_fragments(text: str) -> Iterator[_Fragment]:
    decoder, position = json.JSONDecoder(strict=False), 0
    for _ in range(limits.MAX_SENSORS + 1):
        if not (opening := _JSON_START.search(text, position)):
            return
        try:
            value, position = decoder.raw_decode(text, opening.start())
        except ValueError, RecursionError:
            yield _Fragment(opening.start(), len(text), None)
            return
        yield _Fragment(opening.start(), position, value)


def _find_layout_fragment(fragments: list[_Fragment]) -> _Fragment | None:
    """Return the largest fragment that lists sensors, or that is malformed and so might."""
    if len(fragments) > _MAX_FRAGMENTS and fragments[-1].value is None:
        return fragments[-1]
    if any(is_uplink(fragment.value) for fragment in fragments[:_MAX_FRAGMENTS]):
        return None  # A packet lists its gateways, but it is only one record of a log.
    for fragment in sorted(fragments, key=lambda fragment: -fragment.length)[:_MAX_FRAGMENTS]:
        if fragment.value is None or json_file.contains_layout(fragment.value):
            return fragment
    return None


def _is_log(text: str, fragments: list[_Fragment]) -> bool:
    """Return whether the `fragments` together list sensors, or make up most of `text`."""
    if json_file.contains_layout([fragment.value for fragment in fragments]):
        return True
    return sum(fragment.length for fragment in fragments) > len(text) / 2


def _join_fragments(text: str, fragments: list[_Fragment]) -> str:
    parts, position = [], 0
    for start, end, _ in fragments:
        parts.append(f"{_replace_with_blank_lines(text[position:start])} {text[start:end]}")
        position = end
    return "".join(parts)


def _extract_ruled_table(text: str, source: InputFile) -> str:
    """Return the rows of a table drawn with rules, or else `text` unchanged."""
    if not any(map(_is_rule, text[:_HEAD_LENGTH].splitlines())):
        return text
    lines = ["" if _is_rule(line) else line for line in re.split(r"\r\n?|\n", text.translate(_PLAIN_BARS))]
    bar = "│" if any(mark in text for mark in "│┃║") else "|"
    table = "\n".join(line if bar in line else "" for line in lines)
    if not delimited.has_header(table, source):
        return text
    if any(line.strip() and bar not in line for line in lines):
        source.warn("The text around the ruled table was skipped.")
    return table


def _is_rule(line: str) -> bool:
    return bool(_HORIZONTAL_RULE.fullmatch(line[:2000]))


def _replace_with_blank_lines(text: str) -> str:
    return "\n" * text.count("\n")
