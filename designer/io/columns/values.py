"""Parsing of sensor and link attributes: weights, flags and extra columns."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from designer.io.columns.floors import parse_floor_column
from designer.io.columns.headers import (
    METRES_PER_UNIT,
    MatchLevel,
    classify_header,
    normalize_header,
    split_words,
)
from designer.io.columns.numbers import NumberColumn, check_range, iter_range_errors
from designer.io.columns.table import InputTable, is_majority, is_missing, quote_cell
from designer.io.dialects import MERGED_DIALECT
from designer.io.source import InputFile
from designer.io.syntax import json_text
from designer.io.syntax.json_text import format_cell
from designer.model.design import MEASURES, Floats, Sensors
from designer.model.errors import InputError
from solver.fields import Choice, Field, Flag, Text, get_declared_fields

# A lower reading in dBm is a logger's marker for no reception, since no radio is that sensitive.
_MIN_RSSI = -200
_YES = """1 true t yes y x on wahr ja j vrai oui verdadero si vero verdadeiro sim waar tak prawda igen igaz
    да истина"""
_NO = "0 false f no n off falsch nein faux non falso nao onwaar nee nie falsz nem hamis нет ложь"
_FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_FLAGS |= {"✓": True, "✔": True, "1.0": True, "0.0": False, "1,0": True, "0,0": False}
# Columns that say what kind of device a sensor is, and the kinds that make a flag differ from its default.
KIND_HEADERS = {"type", "kind", "role", "devicetype", "devicerole", "nodetype", "noderole", "logicaltype"}
_SINK_KINDS = ("coordinator", "controller", "gateway", "sink", "borderrouter", "basestation")
_BY_KIND = {
    "sink": {*_SINK_KINDS, *MERGED_DIALECT.sink_kinds},
    "forwards": {"enddevice", *MERGED_DIALECT.end_device_kinds},
}
_KIND_DESCRIPTIONS = {"sink": "the sinks", "forwards": "the end devices"}
# The pattern of the suffix that a cell may have, by the unit of its field.
_UNIT_SUFFIXES = {"dB": "dB", "degrees": "°|deg(?:rees)?"}
_AMOUNTS = ("sink_cost", "site_cost", "annual_cost", "sink_capacity")
_PER_CENT = re.compile("%|pct|percent", re.IGNORECASE)


class ValueReader:
    """Reads a table's columns by role, and remembers which it used and whether a weight was rounded."""

    def __init__(self, table: InputTable, source: InputFile, length_unit: str = "m") -> None:
        self._table, self._source, self.length_unit = table, source, length_unit
        self.columns: dict[str, str] = {}
        self.rounded = False

    def read(self, roles: Collection[str], chosen: Mapping[str, str], synonyms: bool) -> dict[str, Any]:
        """Return the values of each of `roles` that has a column. A synonym with invalid cells is skipped."""
        values = {}
        for role in roles:
            headers = (
                [chosen[role]] if role in chosen else self._rank_headers(role, chosen.values(), synonyms)
            )
            skip_warnings = []
            for header in filter(None, headers):
                meaning = classify_header(header)
                guessed = role not in chosen and (meaning.role, meaning.match) != (role, MatchLevel.EXACT)
                try:
                    values[role] = self._read_column(role, header, guessed)
                except InputError as error:
                    if role == "floor" and normalize_header(header) != "level":
                        error.cause += ". To ignore the column, give --column floor="
                        raise
                    if (
                        "--decimal" in error.cause
                        or role in chosen
                        or not (guessed or self._is_dispensable(role))
                    ):
                        raise
                    skip_warnings.append(f"Column {quote_cell(header)} is not used as {role}: {error}.")
                    continue
                self.columns[role] = header
                if normalize_header(header) in KIND_HEADERS:
                    self._source.warn(
                        f"Column {quote_cell(header)} was read for {_KIND_DESCRIPTIONS.get(role, role)}."
                    )
                elif guessed and "".join(split_words(header)) != role.replace("_", ""):
                    self._source.warn(f"Column {quote_cell(header)} was read as {role}.")
                break
            else:
                for message in skip_warnings:
                    self._source.warn(message)
        return values

    def _is_dispensable(self, role: str) -> bool:
        """Return whether an invalid column named `role` is skipped with a warning, and is no error.

        A network can do without its measurements, and "rssi" is not always in dBm.
        Without a beamwidth, an "azimuth" may be that of a lamp or a solar panel.
        A log's "payload" is the data itself, and its "battery" may be a state of charge.
        """
        if role == "azimuth":
            return all(classify_header(header).role != "beamwidth" for header in self._table.columns)
        return role in (*MEASURES, "payload", "battery")

    def _rank_headers(self, role: str, used_headers: Collection[str], synonyms: bool) -> list[str]:
        """Return the headers for `role`, most likely first: `is_gateway` is a flag, but `gateway` may be a
        reference.
        """
        table = self._table
        unused_headers = [name for name in table.columns if name not in used_headers]
        named = [name for name in unused_headers if classify_header(name).role == role]
        exact = [name for name in named if classify_header(name).match == MatchLevel.EXACT]
        if exact or not synonyms:
            return sorted(exact, key=lambda name: name != role)[:1]

        def rank(name: str) -> tuple[bool, bool, int]:
            flags = all(type(cell) is bool for cell in table.sample(name))
            return not normalize_header(name).startswith("is"), not flags, -classify_header(name).match

        kinds = [
            name
            for name in unused_headers
            if role in _BY_KIND and normalize_header(name) in KIND_HEADERS
            if any(_normalize_kind(cell) in _BY_KIND[role] for cell in table.columns[name])
        ]
        filled = [name for name in named if table.sample(name, 1)]
        return [*sorted(filled, key=rank), *kinds, *(name for name in named if not filled)]

    def _read_column(self, role: str, header: str, guessed: bool) -> Any:
        table, source = self._table, self._source
        if role in MEASURES:
            return self._read_measurements(role, header)
        if role == "floor":
            return parse_floor_column(table, header, guessed, source.warn)
        field = get_declared_fields(Sensors)[role]
        if isinstance(field.kind, Flag | Choice):
            return self._read_keywords(field, header)
        if isinstance(field.kind, Text):
            return [
                field.default if is_missing(cell) else format_cell(cell).strip()
                for cell in table.columns[header]
            ]
        column = NumberColumn(table, header, source.options.decimal, lenient=role == header == "z")
        if field.range.unit == "m":
            unit = classify_header(header).unit
            values = column.parse_lengths(unit if unit in METRES_PER_UNIT else self.length_unit)
            check_range(table, header, role, values)
            return values
        if field.range.unit in _UNIT_SUFFIXES:
            values = column.parse_measurements(_UNIT_SUFFIXES[field.range.unit])
            check_range(table, header, role, values)
            return values if field.is_optional else np.nan_to_num(values, nan=field.default)
        # Round conservatively, so that a plan that meets α here meets it on the values as written.
        values, rounded = column.parse_weights(round_up=role != "attack_cost", is_amount=role in _AMOUNTS)
        check_range(table, header, role, values)
        if field.is_optional:
            return values
        if rounded:
            self.rounded = True
            source.warn(
                f"{role} has too many digits and was rounded, "
                f"to the safe side ({table.format_locations(rounded)})."
            )
        empty = np.flatnonzero(np.isnan(values)).tolist()
        if unknown := [row for row in empty if table.columns[header][row] is not None]:
            locations = table.format_locations(unknown)
            source.warn(
                f"{role} is {field.default} where column {quote_cell(header)} gives none ({locations})."
            )
        values[empty] = field.default
        return values

    def _read_measurements(self, role: str, header: str) -> Floats:
        """Read a measurement column. A few invalid cells reject their rows; many reject the column."""
        table, source = replace(self._table, row_errors={}), self._source
        column = NumberColumn(table, header, source.options.decimal, lenient=True)
        values = column.parse_measurements("dBm?" if role == "rssi" else "%")
        if role == "rssi":
            values[(values == 0) | (values < _MIN_RSSI)] = np.nan  # Loggers put these for silence.
        elif _PER_CENT.search(f"{header} {table.sample(header)}") or is_majority(values[values > 0] > 1):
            values /= 100
        for row, cause in iter_range_errors(table, header, role, values):
            table.reject_row(row, header, cause)
        self._table.row_errors |= table.row_errors
        return values

    def _read_keywords(self, field: Field, header: str) -> list[Any]:
        role, default = field.name, field.default
        meanings: Mapping[str, Any] = _FLAGS
        expected = "true or false"
        if isinstance(field.kind, Choice):
            *first, last = meanings = {name: name for name in field.kind.titles}
            expected = f"{', '.join(first)} or {last}"
        if role in _BY_KIND and normalize_header(header) in KIND_HEADERS:
            return [
                (_normalize_kind(cell) in _BY_KIND[role]) != default for cell in self._table.columns[header]
            ]
        values = []
        for row, cell in enumerate(self._table.columns[header]):
            value = default if is_missing(cell) else meanings.get(_normalize_keyword(format_cell(cell)))
            if value is None:
                raise self._table.create_error(
                    row, header, f"{role} must be {expected}, not {quote_cell(cell)}"
                )
            values.append(value)
        return values


def _normalize_kind(cell: Any) -> str:
    return _normalize_keyword(cell).replace(" ", "") if type(cell) is str else ""


@lru_cache(maxsize=256)
def _normalize_keyword(text: str) -> str:
    """Return words in lowercase without accents. Digits and symbols such as ✓ are unchanged."""
    if text in _FLAGS or not text[:1].isalpha():
        return text
    return " ".join(split_words(text.lower()))


def collect_extras(
    table: InputTable, used: Collection[str], rows: list[int] | None = None
) -> NDArray[np.object_]:
    """Return, for each row or each of `rows`, its cells in the columns without a role, or None."""
    extra_columns = {
        header: cells if rows is None else [cells[row] for row in rows]
        for header, cells in table.columns.items()
        if header not in used and header not in table.paths
    }
    column = np.full(len(table if rows is None else rows), None)
    if extra_columns:
        for row, cells in enumerate(zip(*extra_columns.values(), strict=True)):
            column[row] = {
                header: cell if type(cell) is str else json_text.to_json_value(cell)
                for header, cell in zip(extra_columns, cells, strict=True)
                if cell is not None and cell != ""
            } or None
    return column
