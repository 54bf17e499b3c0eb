"""Tables as text: CSV, TSV, columns separated by spaces, and rows pasted from a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from statistics import mode
from typing import Any

from designer.io.columns.table import ParsedContent
from designer.io.dialects import MERGED_DIALECT
from designer.io.export import ExportData
from designer.io.source import InputFile
from designer.io.syntax.json_text import format_cell
from designer.io.syntax.text import iter_lines
from designer.io.tabular import grid
from designer.io.tabular.header_row import detect_shape
from designer.model import limits
from designer.model.errors import InputError

# On a tie the earlier wins, since a comma is more often part of a value.
_DELIMITERS = "\t;|,"
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
# Two spaces stand for aligned columns, whose values may contain single spaces.
_SPACED = {
    " ": re.compile(r'"([^"]*)"(?!\S)|(\S+(?: +[(\[][^\s\d()\[\]]+[)\]])?)'),
    "  ": re.compile(r'"([^"]*)"(?!\S)|(\S+(?: \S+)*)'),
}
# The delimiter is told from this many characters. More would get past longer notes, but slow every opening.
_SAMPLE_SIZE = 1 << 18
_SEP_LINE = re.compile(r'"?sep=(.)"?[\r\n]', re.IGNORECASE)
# A spreadsheet would run these as formulas, or a reader skip them as comments. An apostrophe marks text.
_NEEDS_MARK = re.compile(r"'*(?:[=+\-@]|(?:#+|//|%)(?:\s|$))")
_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)?([eE][+-]?\d+)?")
_MARKED = re.compile(r"'[=+\-@%#/]")

csv.field_size_limit(max(csv.field_size_limit(), limits.MAX_FILE_BYTES))


def read(source: InputFile) -> ParsedContent:
    text = source.text
    for header_end, pattern, replacement in MERGED_DIALECT.text_repairs:
        if next(iter_lines(text[:_SAMPLE_SIZE]), "").rstrip().endswith(header_end):
            text = re.sub(pattern, replacement, text)
    declared = _SEP_LINE.match(text)
    stated = source.options.delimiter or (declared[1] if declared else None)
    if declared:
        text = "\n" + text[declared.end() :].removeprefix("\n")
    # One --delimiter applies to all of a command's files, except those that do not contain it.
    delimiter = (
        _parse_delimiter(stated)
        if stated and _parse_delimiter(stated) in text
        else _detect_delimiter(text, source)[0]
    )
    content = grid.parse_content(grid.iter_rows(_split(text, delimiter)), "line", source, source.is_link_file)
    table = content.links or content.sensors
    if _MARKED.search(text):
        table.columns = {
            unescape_cell(name): [*map(unescape_cell, cells)] for name, cells in table.columns.items()
        }
    return content


def _parse_delimiter(delimiter: str) -> str:
    delimiter = _DELIMITER_NAMES.get(delimiter.lower(), delimiter)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"the delimiter must be one character, tab or space, not {delimiter!r}")
    return delimiter


def has_header(text: str, source: InputFile) -> bool:
    """Return whether the text has a row that names positions or links."""
    return _detect_delimiter(text, source)[1] > 0


def _detect_delimiter(text: str, source: InputFile) -> tuple[str, int]:
    """Return the header's delimiter and score, or else the most frequent delimiter and 0.

    csv.Sniffer fails unless 90% of its lines agree, which a title or a total prevents. So it gets each line
    separately.
    """
    sample = [line for line in islice(iter_lines(text[:_SAMPLE_SIZE]), grid.HEAD_ROWS) if line.strip()]
    delimiters = [_detect_line_delimiter(line) for line in sample]
    rows = list(grid.iter_rows(enumerate(map(_split_line, sample, delimiters, strict=True))))
    # Lines split at spaces come second, since the words of a title can look like headers.
    for candidates in ([row for row in rows if delimiters[row.number] != " "], rows):
        shape = detect_shape(candidates, source.header_hints)
        if shape.header_score and shape.header_index is not None:
            index = candidates[shape.header_index].number
            return _detect_alignment(delimiters[index], sample[index:]), shape.header_score
    return _detect_alignment(mode(delimiters[::-1]), sample) if sample else ",", 0


def _detect_line_delimiter(line: str) -> str:
    if "│" in line:
        return "│"  # csv.Sniffer considers only ASCII.
    sniffer = csv.Sniffer()
    sniffer.preferred = list(_DELIMITERS)
    try:
        return sniffer.sniff(line, _DELIMITERS).delimiter
    except csv.Error:
        return " "


def _detect_alignment(delimiter: str, table_lines: list[str]) -> str:
    """Return a key of `_SPACED` if runs of spaces or tabs align the columns, and else `delimiter`."""
    if delimiter == " ":
        widths = {len(_split_line(line, "  ")) for line in table_lines}
        return "  " if len(widths) == 1 and min(widths) > 2 and "  " in table_lines[0] else " "
    is_ragged = delimiter == "\t" and len({line.count("\t") for line in table_lines}) > 1
    return "  " if is_ragged and "\t\t" in table_lines[0].strip() else delimiter


def _split_line(line: str, delimiter: str) -> Sequence[str]:
    if delimiter in _SPACED:
        return [quoted or bare for quoted, bare in _SPACED[delimiter].findall(line)]
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _split(text: str, delimiter: str) -> Iterator[tuple[int, Sequence[str]]]:
    numbered = enumerate(map(_check_line_length, iter_lines(text)), 1)
    if delimiter in _SPACED:
        return ((number, _split_line(line, delimiter)) for number, line in numbered)
    return _iter_quoted_rows(numbered, delimiter)


def _check_line_length(line: str) -> str:
    limits.check_bytes(len(line), limits.MAX_LINE_BYTES, "a line")
    return line


def _iter_quoted_rows(
    numbered: Iterator[tuple[int, str]], delimiter: str
) -> Iterator[tuple[int, Sequence[str]]]:
    for number, line in numbered:
        if '"' not in line or delimiter == "│" or line.startswith("# "):
            yield number, line.split(delimiter)
            continue
        # A quoted value may run on into the next lines, which the reader then takes from `numbered`.
        reader = csv.reader(
            chain([line], (following for _, following in numbered)),
            delimiter=delimiter,
            skipinitialspace=True,
            strict=True,
        )
        try:
            yield number, next(reader)
        except csv.Error as error:
            if reader.line_num > 1 or "end of data" in str(error):
                raise InputError("a quote opens here and is not closed", location=f"line {number}") from None
            # Only strict mode detects an unclosed quote, but it also rejects a title such as `"North" yard`.
            yield number, _split_line(line, delimiter)


def unescape_cell(cell: Any) -> Any:
    """Reverse `escape_cell` on a text cell."""
    return cell[1:] if cell and cell[0] == "'" and _NEEDS_MARK.match(cell) else cell


def write(path: Path, export: ExportData) -> None:
    write_rows(path, *export.build_sensor_table())


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    output = io.StringIO()
    writer = csv.writer(output, delimiter="\t" if path.suffix.lower() == ".tsv" else ",")
    writer.writerows([escape_cell(cell) for cell in row] for row in chain([header], rows))
    text = output.getvalue()
    # Excel needs the mark to see UTF-8. Scripts trip over it, so a file in plain ASCII goes without.
    path.write_text(text, "utf-8" if text.isascii() else "utf-8-sig", errors="replace", newline="")


def escape_cell(cell: Any) -> str:
    """Format `cell` so that no spreadsheet evaluates it as a formula."""
    text = format_cell(cell)
    return f"'{text}" if _NEEDS_MARK.match(text) and not _NUMBER.fullmatch(text) else text
