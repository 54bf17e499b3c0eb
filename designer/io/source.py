"""The input and output types of the readers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from designer.io.syntax.text import decode
from designer.model.design import Design
from designer.model.errors import InputError


@dataclass(frozen=True)
class MemoryFile:
    """Content to read in place of a file. Messages show its `name`."""

    name: str
    data: bytes = field(repr=False)

    def __str__(self) -> str:
        return self.name


type InputPath = str | Path | MemoryFile


@dataclass(frozen=True)
class ReadOptions:
    """Import options. Those that are not set are inferred from the file.

    `columns` maps a role to a header or a column number from 1, or to "" to leave the role unfilled. `links`
    is a second table, and `directed` says that the links read go one way. A file that is `is_update` a design
    need not have positions. `sheet` also chooses a layer. `min_rssi` and `min_delivery` go into the design.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    units: str | None = None
    crs: str | None = None
    sheet: str | None = None
    links: Path | MemoryFile | None = None
    directed: bool | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    is_update: bool = False
    # True if no preview lets the user confirm the reading.
    is_unattended: bool = False
    min_rssi: float | None = None
    min_delivery: float | None = None
    # If set, several files share `columns`: each uses the headers that it has, and adds their roles here.
    matched_roles: set[str] | None = None

    def to_text_options(self) -> ReadOptions:
        """Return only the options for text, which apply to every file of a command."""
        return ReadOptions(encoding=self.encoding, delimiter=self.delimiter, decimal=self.decimal)


@dataclass(frozen=True)
class TablePreview:
    """The first rows of the sensors as the file has them, and how they were understood.

    `row_errors` say, by row, why a position could not be used.
    """

    headers: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    size: int
    columns: Mapping[str, str]
    units: str | None = None
    crs: str | None = None
    sheets: tuple[str, ...] = ()
    sheet: str | None = None
    row_errors: Mapping[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class ImportResult:
    """A design, and a warning for each assumption or omission. A project has no `table`."""

    design: Design
    warnings: tuple[str, ...]
    format: str
    table: TablePreview | None = None


class TableError(InputError):
    """The file was parsed, but its columns could not be used. Other `ReadOptions` may succeed."""

    table: TablePreview


@dataclass(frozen=True)
class InputFile:
    """A file being read. A stage that narrows it down makes a copy, and all copies share the `warnings`.

    `read_side_file` gives the content of the side file with a given extension, if there is one. `excerpt` is
    the part of the text to read, where that is not all of it. `is_link_file` says that the user gave the file
    as a table of links. `expected_headers` help to find the header of a table that is no layout.
    """

    name: str
    data: bytes
    options: ReadOptions
    warnings: list[str] = field(default_factory=list)
    read_side_file: Callable[[str], bytes | None] = lambda extension: None
    excerpt: str | None = None
    is_link_file: bool = False
    expected_headers: tuple[str, ...] = ()

    @cached_property
    def text(self) -> str:
        if self.excerpt is not None:
            return self.excerpt
        # Fixed-width exports pad with NUL, and the Windows command `copy` appends Ctrl-Z.
        return decode(self.data, self.options.encoding, self.warn).replace("\0", "").removesuffix("\x1a")

    @property
    def header_hints(self) -> tuple[str, ...]:
        """A row with some of these is likely to be the header."""
        return (*self.options.columns.values(), *self.expected_headers)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def without_data(self) -> InputFile:
        """Return a copy without the file's content, to free its memory for the later stages."""
        return replace(self, data=b"", excerpt="")
