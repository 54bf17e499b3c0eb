"""JSON within the limits. It uses `json`, since msgspec rejects the NaN and Infinity that networkx writes."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from designer.model import limits
from designer.model.errors import InputError

# JavaScript leaves half a surrogate pair when it truncates a name, and no file can store that.
# The group matches what must stay: an escaped backslash, or a whole surrogate pair.
_LONE_SURROGATE = re.compile(r"(\\\\|\\ud[89ab]\w\w\\ud[c-f]\w\w)|\\ud[89a-f]\w\w", re.IGNORECASE)
_WHITE_SPACE = re.compile(r"[\s\x1e]*")
_AS_SQUARE_BRACKETS = bytes.maketrans(b"{}", b"[]")
_NO_MARKS = bytes(set(range(256)) - set(b'"[]{}'))
_MAX_OBJECTS = limits.MAX_LINKS + 8 * limits.MAX_SENSORS


class LongNumber(float):
    """A number with more digits than a float holds. `text` has them all."""

    text: str


def parse_number(text: str) -> float:
    """Parse `text` as a float, or as a `LongNumber` if a float would lose digits."""
    value = float(text)
    if (len(text) < 16 and 1e-300 < abs(value) < 1e300) or repr(value) == text:
        return value
    try:
        if Decimal(repr(value)) == Decimal(text):
            return value
    except InvalidOperation:
        pass  # The exponent is too large even for a Decimal.
    number = LongNumber(value)
    number.text = text
    return number


def parse(text: str, limit_depth: bool = False) -> Any:
    """Parse JSON, or JSON Lines as a list.

    A project does not `limit_depth` exactly, since it adds a few levels around a layout's attributes.
    """
    check_size(text)
    if "\\ud" in text or "\\uD" in text:
        text = _LONE_SURROGATE.sub(lambda match: match[1] or "\\ufffd", text)
    try:
        document = _parse_documents(text)
    except json.JSONDecodeError as error:
        cause = (
            "the text ends too early" if error.pos >= len(text.rstrip()) else error.msg.removesuffix(" at")
        )
        location = f"line {error.lineno}, column {error.colno}"
        raise InputError(
            f"this is not valid JSON: {cause[0].lower()}{cause[1:]}", location=location
        ) from None
    except RecursionError:
        raise limits.create_depth_error() from None
    except ValueError:
        raise InputError("a number has thousands of digits") from None
    if limit_depth and _measure_depth(text) > limits.MAX_DEPTH:
        raise limits.create_depth_error()
    return document


def _measure_depth(text: str) -> int:
    """Return the maximum nesting depth of valid JSON, from its brackets outside strings."""
    data = text.encode(errors="replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    # Most strings hold no bracket, and leave an empty pair of quotes. Dropping those keeps the rest paired.
    marks = data.translate(_AS_SQUARE_BRACKETS, _NO_MARKS).replace(b'""', b"")
    brackets = np.frombuffer(b"".join(marks.split(b'"')[::2]), np.uint8)
    steps = np.where(brackets == ord("["), np.int8(1), np.int8(-1))
    return int(np.cumsum(steps, dtype=np.int32).max(initial=0))


def check_size(text: str) -> None:
    """Bound the memory that parsing `text` would take, by counting its punctuation."""
    objects = text.count("{")
    limits.check_count(objects, _MAX_OBJECTS, "JSON objects")
    limits.check_count(objects + text.count(",") + text.count("["), limits.MAX_VALUES, "values")


def _parse_documents(text: str) -> Any:
    # A hook written in Python lets the window's thread run; the parser alone would hold the GIL throughout.
    decoder = json.JSONDecoder(object_hook=lambda record: record, parse_float=parse_number, strict=False)
    documents: list[Any] = []
    position = _skip_white_space(text, 0)
    while position < len(text) or not documents:
        document, end = decoder.raw_decode(text, position)
        documents.append(document)
        position = _skip_white_space(text, end)
    return documents[0] if len(documents) == 1 else documents


def _skip_white_space(text: str, position: int) -> int:
    gap = _WHITE_SPACE.match(text, position)
    return gap.end() if gap else position


def get_by_path(document: Any, path: str) -> Any:
    """Return the value at a dotted `path`, or None."""
    for key in path.split("."):
        document = document.get(key) if isinstance(document, dict) else None
    return document


def get_first_by_path(document: Any, paths: Iterable[str]) -> Any:
    """Return the first non-empty value at any of `paths`, or None."""
    return next(filter(None, (get_by_path(document, path) for path in paths)), None)


def to_json_value(value: Any, depth: int = 0) -> Any:
    """Convert `value` for strict JSON: infinity becomes "inf", NaN null, and a date its text."""
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, float):
        if math.isnan(value):
            return None
        return float(value) if math.isfinite(value) else repr(float(value))
    if depth > limits.MAX_DEPTH:
        raise limits.create_depth_error()
    if isinstance(value, Mapping):
        return {str(key): to_json_value(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json_value(item, depth + 1) for item in value]
    return to_json_value(value.item()) if isinstance(value, np.generic) else str(value)


_ENCODER = json.JSONEncoder(ensure_ascii=False, allow_nan=False)


def serialize(value: Any) -> str:
    return _ENCODER.encode(to_json_value(value))


def format_document(members: Mapping[str, Any]) -> str:
    """Format an object with one line per member and per list record, so that files diff well."""
    return (
        "{\n"
        + ",\n".join(f" {serialize(key)}: {_format_member(value)}" for key, value in members.items())
        + "\n}\n"
    )


def _format_member(value: Any) -> str:
    if isinstance(value, Iterator):
        return "[" + ",".join(f"\n  {serialize(record)}" for record in value) + "\n ]"
    return serialize(value)


def format_cell(cell: Any) -> str:
    if type(cell) is str:
        return cell.strip()
    if isinstance(cell, LongNumber):
        return cell.text
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16:
        return str(int(cell))  # A spreadsheet has no other way to hold 12.
    if isinstance(cell, bool | list | dict):
        return serialize(cell)
    return "" if cell is None else str(cell)
