"""Parsing of numbers in locale and spreadsheet notations."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from designer.io.columns.headers import METRES_PER_UNIT, UNIT_WORDS
from designer.io.columns.table import InputTable, is_missing, quote_cell
from designer.io.syntax.json_text import LongNumber, format_cell, parse_number
from designer.model.checks import RANGES
from designer.model.design import Floats

Warn = Callable[[str], None]

_DASHES = str.maketrans(dict.fromkeys("−–—‐‑", "-") | {"’": "'"} | dict.fromkeys("\u200b\u200e\u200f\ufeff"))
_PLAIN = re.compile(r"[+-]?(?:(?:\d+\.?\d*+|\.\d+)(?:e[+-]?\d+)?|inf|infinity)", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ ',.])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
# In 1.234 and 1,234, the mark could be a decimal mark or could group the thousands.
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_FRACTIONAL = re.compile(r"[+-]?[\d ',.]*([.,])\d+")
_QUOTIENT = re.compile(r"(\d{1,30}) ?/ ?([1-9]\d{0,30})")
_WITH_UNIT = re.compile(r"(.*\d) ?([a-z]+)\.?", re.IGNORECASE)
# A number may have this many characters, which leaves room for any float and keeps the searches short.
_MAX_LENGTH = 400


def normalize_cell(cell: Any) -> str:
    """Return the text of `cell` with ASCII digits, spaces and minus signs."""
    text = format_cell(cell)[: _MAX_LENGTH + 1]
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°").replace("´", "'"))
        text = text.translate(_DASHES).strip()
    if text.startswith(("'", '="')):  # Both make a spreadsheet keep a number as text.
        text = text.strip("'=\"")
    return text


def normalize_number(text: str, decimal: str | None) -> str | None:
    """Return `text` in Python's number syntax, or None. `decimal` disambiguates 1.234 and 1,234."""
    if len(text) > _MAX_LENGTH:
        return None
    ambiguous = _AMBIGUOUS.fullmatch(text)
    if (grouped := _GROUPED.fullmatch(text)) and not (ambiguous and decimal in (None, ambiguous[1])):
        text = text.replace(grouped[1], "")
    text = text.replace(",", ".").replace("∞", "inf")
    return text if _PLAIN.fullmatch(text) else None


def find_decimal_marks(texts: Iterable[str]) -> set[str]:
    """Return the characters that `texts` unambiguously use as a decimal mark."""
    marks = set()
    for text in texts:
        match = _FRACTIONAL.fullmatch(text)
        if match and text.count(match[1]) == 1 and not _AMBIGUOUS.fullmatch(text):
            marks.add(match[1])
    return marks


def try_parse_floats(cells: list[Any]) -> Floats | None:
    """Return `cells` as floats if `float` parses all of them correctly, else None."""
    try:
        if any(type(cell) is bool or (type(cell) is str and "_" in cell) for cell in cells):
            return None
        return np.fromiter((float(cell) for cell in cells), float, len(cells))
    except TypeError, ValueError, OverflowError:
        return None


class NumberColumn:
    """A numeric column with one decimal mark, which `explicit_decimal` overrides.

    A non-numeric cell raises InputError, or in a `lenient` column is recorded as a row error.
    """

    def __init__(
        self, table: InputTable, header: str, explicit_decimal: str | None, lenient: bool = False
    ) -> None:
        self._lenient = lenient
        self._table, self._header, self._users_decimal = table, header, explicit_decimal
        self._cells = table.columns[header]

    def parse_lengths(self, unit: str, is_amount: bool = False) -> Floats:
        """Return the column in metres, with NaN for an empty cell. A cell's own unit overrides `unit`."""
        if not is_amount and (values := self._try_plain_floats()) is not None:
            return values * METRES_PER_UNIT[unit]
        decimal = self._detect_decimal_mark(is_amount)
        lengths = (self._parse_length(row, unit, decimal) for row in range(len(self._cells)))
        return np.fromiter(lengths, float, len(self._cells))

    def parse_measurements(self, unit: str) -> Floats:
        """Return the measurements, with NaN for an empty cell. A cell may end in `unit`."""
        if (values := self._try_plain_floats()) is not None:
            return values
        decimal, ending = self._detect_decimal_mark(), re.compile(f" ?(?:{unit})$", re.IGNORECASE)
        texts = (
            "nan"
            if is_missing(cell)
            else self._normalize_or_reject(
                row, ending.sub("", normalize_cell(cell)), decimal if type(cell) is str else "."
            )
            for row, cell in enumerate(self._cells)
        )
        return np.fromiter(map(float, texts), float, len(self._cells))

    def parse_weights(self, round_up: bool, is_amount: bool = False) -> tuple[Floats, list[int]]:
        """Return the values, with NaN for an empty cell, and the rows that were rounded."""
        decimal = self._detect_decimal_mark(is_amount and not self._table.strict)
        values, rounded = np.empty(len(self._cells)), []
        cache: dict[str, tuple[float, bool]] = {}
        for row, cell in enumerate(self._cells):
            if type(cell) is float and not math.isnan(cell):
                values[row] = cell
                continue
            text = cell if type(cell) is str else format_cell(cell)
            if text not in cache:
                cache[text] = self._parse_weight(row, decimal, round_up)
            values[row], inexact = cache[text]
            if inexact:
                rounded.append(row)
        return values, rounded

    def _try_plain_floats(self) -> Floats | None:
        return None if "," in (self._users_decimal, self._table.decimal) else try_parse_floats(self._cells)

    def _detect_decimal_mark(self, is_amount: bool = False) -> str | None:
        """Return the decimal mark of the column, else of the table. Raise InputError if a value needs it.

        1.250 is a decimal by default, unless it `is_amount`: prices and counts rarely have three decimals.
        """
        if self._users_decimal:
            return self._users_decimal
        texts = {row: normalize_cell(cell) for row, cell in enumerate(self._cells) if type(cell) is str}
        if len(marks := find_decimal_marks(texts.values())) == 1:
            return marks.pop()
        decimal = self._table.decimal
        for row, text in texts.items():
            match = _AMBIGUOUS.fullmatch(text.strip("€$£ m"))
            if match and (decimal is None if match[1] == "," else is_amount and decimal != ","):
                cause = f'"{match[1]}" in {quote_cell(text)} may mark decimals or thousands'
                raise self._table.create_error(row, self._header, f"{cause}. To say which, give --decimal")
        return decimal

    def _parse_length(self, row: int, unit: str, decimal: str | None) -> float:
        cell = self._cells[row]
        if is_missing(cell):
            return math.nan
        if isinstance(cell, float):
            return cell * METRES_PER_UNIT[unit]
        text = normalize_cell(cell)
        if (with_unit := _WITH_UNIT.fullmatch(text)) and UNIT_WORDS.get(
            with_unit[2].lower()
        ) in METRES_PER_UNIT:
            text, unit = with_unit[1], UNIT_WORDS[with_unit[2].lower()]
        return float(self._normalize_or_reject(row, text, decimal)) * METRES_PER_UNIT[unit]

    def _parse_weight(self, row: int, decimal: str | None, round_up: bool) -> tuple[float, bool]:
        cell = self._cells[row]
        text = normalize_cell(cell)
        if is_missing(cell) and text.lower() != "nan":
            return math.nan, False
        if quotient := _QUOTIENT.fullmatch(text):
            exact = Fraction(int(quotient[1]), int(quotient[2]))
            value = float(exact)
        else:
            text = self._normalize_or_reject(row, text.strip("€$£ "), decimal if type(cell) is str else ".")
            value = parse_number(text)
            if not isinstance(value, LongNumber):
                return value, False
            if not 1e-300 < abs(value) < 1e300:
                raise self._table.create_error(
                    row, self._header, f"{quote_cell(cell)} is too large or too small to use"
                )
            exact = Fraction(Decimal(text))
        stored = Fraction(repr(float(value)))
        if stored != exact and (stored < exact) == round_up:
            value = math.nextafter(value, math.inf if round_up else -math.inf)
        return value, stored != exact

    def _normalize_or_reject(self, row: int, text: str, decimal: str | None) -> str:
        number = normalize_number(text, decimal)
        if number is None:
            cause = f"{quote_cell(self._cells[row])} is not a number"
            if not self._lenient:
                raise self._table.create_error(row, self._header, cause)
            self._table.reject_row(row, self._header, cause)
        return number or "nan"


def iter_range_errors(table: InputTable, header: str, role: str, values: Floats) -> Iterator[tuple[int, str]]:
    """Yield each row whose value is out of range for `role`, with the cause. NaN, an empty cell, is valid."""
    for row in np.flatnonzero(~RANGES[role].contains(values) & ~np.isnan(values)).tolist():
        yield row, f"{role} must be {RANGES[role].description}, not {quote_cell(table.columns[header][row])}"


def check_range(table: InputTable, header: str, role: str, values: Floats) -> None:
    for row, cause in iter_range_errors(table, header, role, values):
        raise table.create_error(row, header, cause)
