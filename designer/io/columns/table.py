"""The intermediate tables that every reader returns."""

import math
from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, Self

from designer.io.columns.headers import classify_header
from designer.io.dialects import MERGED_DIALECT
from designer.io.syntax.json_text import format_cell
from designer.model import limits
from designer.model.errors import InputError

Record = Mapping[str, Any]
# A warning lists at most this many items, to stay readable.
_MAX_LISTED_ITEMS = 5
# A column is judged by this many cells, or by the large sample for a sign that only a few cells may show.
SAMPLE_SIZE = 50
LARGE_SAMPLE_SIZE = 1000
# Wrappers are lifted down to this depth. Deeper values are seldom about the sensor.
_MAX_DEPTH = 3
# Only this many keys of an object are searched for a position, which keeps wide records quick.
_MAX_SEARCHED_KEYS = 30
# The maximum fraction of invalid rows. With more, the file as a whole is probably misread.
_MAX_ERROR_FRACTION = 0.25


@dataclass
class InputTable:
    """Cells by header. `unit` and `numbers` give each row's location in the file: "line", 12.

    `paths` are the columns that repeat a value nested in another. `row_errors` has the rejected rows, of
    which a `strict` table allows none.
    """

    columns: dict[str, list[Any]]
    unit: str
    numbers: Sequence[int]
    decimal: str | None = None
    file: str | None = None
    strict: bool = False
    paths: frozenset[str] = frozenset()
    row_errors: dict[int, InputError] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.numbers)

    @classmethod
    def from_records(cls, records: Iterable[tuple[int, Record]], unit: str, noun: str = "sensors") -> Self:
        builder = TableBuilder(unit, noun)
        for number, record in records:
            builder.add(number, record)
        return cls(builder.build().columns, unit, builder.numbers)

    def sample(self, header: str, size: int = SAMPLE_SIZE) -> list[Any]:
        """Return the first `size` non-missing cells of column `header`."""
        return list(islice((cell for cell in self.columns[header] if not is_missing(cell)), size))

    def take(self, rows: Sequence[int]) -> Self:
        """Return the table of `rows`, which keep their locations in the file."""
        return replace(
            self,
            columns={header: [cells[row] for row in rows] for header, cells in self.columns.items()},
            numbers=[self.numbers[row] for row in rows],
            row_errors={new: self.row_errors[row] for new, row in enumerate(rows) if row in self.row_errors},
        )

    def create_error(self, row: int, header: str | None, cause: str) -> InputError:
        column = f", column {quote_cell(header)}" if header else ""
        return InputError(cause, self.file, f"{self.unit} {self.numbers[row]}{column}")

    def reject_row(self, row: int, header: str | None, cause: str) -> None:
        """Record an error for `row`. If too many rows are rejected, raise the first error."""
        self.row_errors.setdefault(row, self.create_error(row, header, cause))
        if self.strict or len(self.row_errors) > _MAX_ERROR_FRACTION * len(self):
            raise next(iter(self.row_errors.values()))

    def describe_first_error(self) -> str:
        error = self.row_errors[min(self.row_errors)]
        return f"{error.location}: {error.cause}"

    def format_locations(self, rows: Iterable[int]) -> str:
        return format_numbered(self.unit, [self.numbers[row] for row in rows])


class TableBuilder:
    """Collects records that need not have the same keys."""

    def __init__(self, unit: str, noun: str) -> None:
        self.numbers = array("q")
        self._columns: dict[str, list[Any]] = {}
        self._unit, self._things = unit, noun
        self._limit = self._max_rows = get_row_limit(noun)

    def add(self, number: int, record: Record) -> None:
        row = len(self.numbers)
        for header, cell in record.items():
            column = self._columns.get(header)
            if column is None:
                column = self._columns[header] = []
                limits.check_count(len(self._columns), limits.MAX_COLUMNS, "columns")
                self._max_rows = min(self._limit, limits.MAX_VALUES // len(self._columns))
            if len(column) < row:
                column.extend([None] * (row - len(column)))
            column.append(cell)
        self.numbers.append(number)
        if row >= self._max_rows:
            limits.check_count(row + 1, self._limit, self._things)
            limits.check_count((row + 1) * len(self._columns), limits.MAX_VALUES, "values")

    def build(self) -> InputTable:
        for column in self._columns.values():
            column.extend([None] * (len(self.numbers) - len(column)))
        return InputTable(self._columns, self._unit, self.numbers)


@dataclass
class ParsedContent:
    """The output of a reader.

    `roles` are the columns whose meaning the format fixes, and `key` the column by which the links name
    sensors, where that may not be the id. `label` is the column that the format names its points by, even
    with a few repeats. `graph` has what the file says of the network as a whole. `group_headers` are the
    columns that describe the groups in which the file lists its sensors.
    """

    sensors: InputTable
    links: InputTable | None = None
    directed: bool = False
    roles: dict[str, str] = field(default_factory=dict)
    key: str | None = None
    label: str | None = None
    units: str | None = None
    crs: str | None = None
    graph: dict[str, Any] = field(default_factory=dict)
    sheets: tuple[str, ...] = ()
    sheet: str | None = None
    group_headers: tuple[str, ...] = ()
    star: bool = False

    @classmethod
    def from_links(cls, links: InputTable) -> Self:
        """Return the content of a file that lists only `links`."""
        return cls(InputTable({}, links.unit, []), links)

    def load_settings(self, stored: Any) -> None:
        """Load the settings that a Sinkplan export stores beside its tables."""
        if isinstance(stored, dict) and isinstance(stored.get("graph"), dict):
            self.graph, self.directed = stored["graph"], stored.get("directed") is True


def resolve_part_name(choice: str | None, titles: Sequence[str], noun: str) -> str | None:
    """Return the sheet or layer among `titles` that `choice` gives by name or number."""
    if not choice:
        return None
    for number, title in enumerate(titles, 1):
        if choice.casefold() == title.casefold() or (choice == str(number) and choice not in titles):
            return title
    raise InputError(
        f"there is no {noun} {quote_cell(choice)}; the {noun}s are {', '.join(map(quote_cell, titles[:20]))}"
    )


def get_row_limit(noun: str) -> int:
    return limits.MAX_LINKS if noun == "links" else limits.MAX_SENSORS


def flatten_record(record: Record, depth: int = 0) -> Record:
    """Lift the members of wrappers such as "properties", and of nested positions, to the top."""
    if depth > _MAX_DEPTH or not any(type(cell) is dict for cell in record.values()):
        return record
    flat: dict[str, Any] = {}
    lifted: dict[str, Any] = {}
    for key, cell in record.items():
        if type(cell) is not dict:
            flat[key] = cell
        elif key in MERGED_DIALECT.record_wrappers:
            lifted |= flatten_record(cell, depth + 1)
        elif _has_position(inner := flatten_record(cell, depth + 1)):
            lifted |= {f"{key}.{name}": value for name, value in inner.items()}
        else:
            flat[key] = cell
    for key, cell in lifted.items():
        clashes = key in flat and flat[key] != cell
        flat[f"inner {key}" if clashes else key] = cell
    return flat


def _has_position(record: Record) -> bool:
    roles = {classify_header(key).role for key in islice(record, _MAX_SEARCHED_KEYS)}
    return {"x", "y"} <= roles or {"lat", "lon"} <= roles


_MISSING_WORDS = {"", "na", "n/a", "n.a.", "#n/a", "#nv", "nan", "null", "<null>", "none", "nd"}
_MISSING_WORDS |= {"-", "--", "–", "—", "?", ".", "\\n", "unknown", "tbd", "point empty", "n/d", "k.a."}
_MISSING_WORDS |= {"not available", "no data", "missing", "n.d.", "s/d", "n.v.t.", "(null)", "undefined"}


def is_missing(cell: Any) -> bool:
    """Return whether `cell` is empty or a common marker for a missing value."""
    if type(cell) is str:
        return cell.strip().lower() in _MISSING_WORDS
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def is_majority(conditions: Iterable[object]) -> bool:
    """Return whether more than half of `conditions` are true."""
    truths = list(map(bool, conditions))
    return sum(truths) > len(truths) / 2


def quote_cell(cell: Any) -> str:
    """Format `cell` for a message: quoted, truncated and on one line."""
    text = "".join(character if character.isprintable() else " " for character in format_cell(cell)[:41])
    return f'"{text}"' if len(text) <= 40 else f'"{text[:39]}…"'


def format_numbered(unit: str, numbers: Sequence[int]) -> str:
    """Format locations for a message: "rows 4, 9, 12 and 30 more"."""
    return f"{unit}{'s' if len(numbers) > 1 else ''} {format_list(numbers, str)}"


def format_list(items: Sequence[Any], format_item: Callable[[Any], str] = quote_cell) -> str:
    more = f" and {len(items) - _MAX_LISTED_ITEMS:,} more" if len(items) > _MAX_LISTED_ITEMS else ""
    return ", ".join(map(format_item, items[:_MAX_LISTED_ITEMS])) + more
