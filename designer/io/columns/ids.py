"""Choosing the column that names the sensors, and making the names unique."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from functools import cache

from designer.io.columns.headers import classify_header, get_leaf_name, normalize_header, split_words
from designer.io.columns.numbers import Warn, normalize_cell, normalize_number
from designer.io.columns.table import InputTable, ParsedContent, is_majority, quote_cell
from designer.io.dialects import MERGED_DIALECT
from designer.io.syntax.json_text import format_cell

_DEVICE = (
    "(?:sensor|node|mote|device|station|site|point|location|gateway|knoten|gerate?|messstellen?|capteur"
    "|noeud|nodo|estacion|estacao|stazione|sensore)"
)
_ID = "(?:id|identifier|identifiant|identificador|identificativo|ident|kennung|azonosito|identyfikator)"
_NUMBER = "(?:no|nr|num|number|nummer|numero)"
# The headers that name the sensor's own id, such as "Node ID", as against any id, such as "Owner ID".
_SENSOR_ID = re.compile(rf"{_ID}|{_DEVICE}s?(?:{_ID}|{_NUMBER})?|(?:{_ID}|{_NUMBER})(?:de|del|du)?{_DEVICE}")
_ID_WORD = re.compile(
    rf"{_ID}|{_NUMBER}|[a-z]{{3,}}(?<!gr)(?<!val)id|[a-z]*code|codigo|codice|cod|kod|key|ref|reference|serial"
    rf"|uid|uuid|guid|mac|eui|eui64|tag|mark|callsign|код|номер|{'|'.join(MERGED_DIALECT.id_words)}"
)
_NAME_WORD = re.compile(
    r"[a-z]*name|label|title|nom|nombre|nome|naam|navn|namn|nimi|nazwa|nazev|nev|bezeichnung|имя|название"
)
# The headers of columns that may only count the rows. An empty header is one of them.
_COUNTER = re.compile(
    rf"(?:{'|'.join(MERGED_DIALECT.counter_prefixes)}|row|record|feature|lfd|s|sl|sr)?(?:[fog]?id|{_NUMBER})\d*"
    "|index|idx|row|n|"
)
_GENERATED = re.compile(rf"(?:{'|'.join(MERGED_DIALECT.generated_ids)})\d*")
_LOCATION_NAME = re.compile(
    r"location|(?:map|grid|h3|s2)?(?:cell|tile|hex|square|geohash|grid|h3|s2)(?:id|key|code|ref)"
)
_IDENTITY_PATH = re.compile(rf"(?:{'|'.join(MERGED_DIALECT.identity_objects)})\.(?:\w+_)?id")
_TIME_OR_CELL_HEADER = re.compile(
    r"\b(?:date|time|datetime|timestamp|datum|fecha|zeit|(?:last|first) ?(?:seen|heard)|created|updated"
    r"|modified|since|at$|h3|hex|geohash|quadkey|mgrs|plus ?code)\b"
)
_TIME_OR_CELL = re.compile(
    r"(?:\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])(?:\d\d?|[A-Za-z]{3})\2\d{4})(?:[T ,]+\d\d?:.*)?"
    r"|\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M)?|\w{3},? .* \d\d:\d\d:\d\d\b.*"
    r"|8[0-9a-f]{13}f"  # H3, whose unused digits are all ones
)
# A register with a few mistakes may repeat this fraction of its ids. A column of categories repeats more.
_MAX_DUPLICATE_FRACTION = 0.1
# In a table with fewer rows than this, even one repeat is too many.
_MIN_ROWS_FOR_DUPLICATES = 5


def choose_id_column(
    content: ParsedContent, used_headers: Collection[str], named_by_links: str | None, warn: Warn
) -> str | None:
    """Return the header of the ids, or None to use row numbers. `used_headers` have another role."""
    table = content.sensors
    headers = [header for header in table.columns if header not in used_headers and has_names(table, header)]
    exact = [header for header in headers if classify_header(header).role == "id"]
    if exact:
        return "id" if "id" in exact else exact[0]
    choice = named_by_links or next(_iter_id_candidates(table, headers, content.label), None)
    if choice is None:
        warn("No column has a different name for each sensor, so they are numbered from 1.")
    elif not _SENSOR_ID.fullmatch("".join(split_words(choice))) and len(headers) > 1:
        warn(f"The ids are from column {quote_cell(choice)}. To take another, give --column id=HEADER.")
    return choice


def has_names(table: InputTable, header: str) -> bool:
    cells = table.sample(header)
    return bool(cells) and not all(isinstance(cell, dict | list | bool) for cell in cells)


def is_named_like_id(header: str) -> bool:
    words = split_words(header)
    return bool(_SENSOR_ID.fullmatch(normalize_header(header)) or any(map(_ID_WORD.fullmatch, words)))


def is_named_like_name(header: str) -> bool:
    return any(map(_NAME_WORD.fullmatch, split_words(header)))


def rank_id_headers(headers: Collection[str]) -> list[str]:
    """Return the `headers` that are named like an id or a name, the most likely first."""

    def rank(header: str) -> tuple[bool, bool, bool, int]:
        name, depth = normalize_header(header), _get_nesting_depth(header)
        is_top_level_id = depth <= 0 and is_named_like_id(header)
        return (
            bool(_GENERATED.fullmatch(name)),
            bool(_LOCATION_NAME.fullmatch(name)),
            not is_top_level_id,
            depth,
        )

    return sorted((name for name in headers if is_named_like_id(name) or is_named_like_name(name)), key=rank)


def _get_nesting_depth(header: str) -> int:
    """Return the nesting depth of `header`. An identity object ranks above the top level, at -1."""
    if _IDENTITY_PATH.fullmatch(header):
        return -1
    return 0 if get_leaf_name(header) == header else header.count(".")


def _iter_id_candidates(table: InputTable, headers: list[str], label: str | None) -> Iterator[str]:
    """Yield the headers of possible id columns, the best first."""

    @cache
    def count_distinct(header: str) -> int:
        if _is_non_identifying(table, header):
            return 0
        return len({format_cell(cell) for cell in table.columns[header]} - {""})

    size, named = len(table), rank_id_headers(headers)
    allowed_repeats = max(1, int(_MAX_DUPLICATE_FRACTION * size)) if size >= _MIN_ROWS_FOR_DUPLICATES else 0
    min_distinct = size - allowed_repeats
    yield from (header for header in named if count_distinct(header) == size)
    # A column that plainly is the id may have more repeats. "Site" or "Location" may be shared on purpose.
    for header in (*named, *(header for header in headers if header == label)):
        name = normalize_header(header)
        is_explicit_id = header == label or (
            _SENSOR_ID.fullmatch(name) and not re.fullmatch(f"{_DEVICE}s?", name)
        )
        if is_explicit_id and count_distinct(header) > size / 2:
            yield header
    yield from (header for header in named if count_distinct(header) >= min_distinct)
    yield from (
        header for header in headers if _is_text(table, header) and count_distinct(header) >= min_distinct
    )


def _is_non_identifying(table: InputTable, header: str) -> bool:
    """Return whether the column holds times, map cells or row counters, which are distinct but not ids."""
    words = split_words(header)
    if _TIME_OR_CELL_HEADER.search(" ".join(words)) and not is_named_like_id(header):
        return True
    if has_times(table, header):
        return True
    return bool(_COUNTER.fullmatch("".join(words))) and _is_row_counter(table, header)


def has_times(table: InputTable, header: str) -> bool:
    """Return whether the cells are times or map cell codes."""
    return is_majority(_TIME_OR_CELL.fullmatch(format_cell(cell)) for cell in table.sample(header))


def _is_row_counter(table: InputTable, header: str) -> bool:
    texts = [format_cell(cell) for cell in table.columns[header]]
    return any(all(text == str(number) for number, text in enumerate(texts, start)) for start in (0, 1))


def _is_text(table: InputTable, header: str) -> bool:
    cells = table.sample(header)
    return all(type(cell) is str for cell in cells) and not all(
        normalize_number(normalize_cell(cell), None) for cell in cells
    )


def make_unique_ids(table: InputTable, header: str | None, warn: Warn) -> list[str]:
    """Return the ids in `header`.

    An empty id becomes its row number, and a duplicate gets -2, -3 and so on.
    """
    if header is None:
        return [str(number) for number in range(1, len(table) + 1)]
    ids = [format_cell(cell) for cell in table.columns[header]]
    used = set(ids)
    if len(used) == len(ids) and "" not in used:
        return ids
    seen: Counter[str] = Counter()
    empty: list[int] = []
    repeated: list[int] = []
    for row, written in enumerate(ids):
        stem = written or str(row + 1)
        if written and not seen[stem]:
            seen[stem] = 1
            continue
        (repeated if written else empty).append(row)
        number = seen[stem] or 1
        name = stem
        while name in used:
            number += 1
            name = f"{stem}-{number}"
        if written:
            seen[stem] = number
        ids[row] = name
        used.add(name)
    if empty:
        warn(
            f"Sensors without an id are named by their number in the file ({table.format_locations(empty)})."
        )
    if repeated:
        warn(
            "Repeated ids were given a suffix, "
            f"as in {quote_cell(ids[repeated[0]])} ({table.format_locations(repeated)})."
        )
    return ids
