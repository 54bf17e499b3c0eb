"""Output of a result: to the terminal as text or JSON, and to a file."""

import json
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from designer.api.design import Design
from designer.api.output import PICTURE_FORMATS, load_picture_writer, parse_base_map
from designer.cli.command import OptionGroup, option
from designer.cli.terminal import print_error, print_output, print_warnings
from designer.model.errors import InputError, collect_warnings
lazy from designer import io
lazy from designer.io.syntax.atomic import FileInUseError, find_unused_path, write_atomically

AsJson = Annotated[bool, option("Print one JSON object.", "--json")]
MapSource = Annotated[
    str | None,
    option(
        "Under a picture: a tile address, an MBTiles file, or osm as far as the window showed it.",
        metavar="SOURCE",
    ),
]
Attribution = Annotated[
    str, option("The credit that the base map asks for.", metavar="TEXT", show_default=False)
]


@dataclass(frozen=True)
class Output(OptionGroup):
    as_json: AsJson = False
    path: Annotated[
        Path | None,
        option("Also write this file, in the format of its extension.", "-o", "--output", metavar="FILE"),
    ] = None
    base_map: MapSource = None
    attribution: Attribution = ""

    def validate(self, design: Design, extensions: Collection[str] | None = None) -> None:
        """Raise now if the file could not be written after a long run.

        Without `extensions`, the file must be able to hold `design`.
        """
        parse_base_map(self.base_map, self.attribution, self.path, design.model)
        if self.path is None:
            return
        if extensions is None:
            _check_design_path(self.path, design)
        else:
            check_path(self.path, extensions)

    def emit_result(
        self, data: Mapping[str, Any], lines: Sequence[str], write: Callable[[Path], object] | None
    ) -> None:
        """Call `write`, if given, and print the result even if writing fails."""
        try:
            with collect_warnings() as notes:
                path = _write_with_fallback(self.path, write) if self.path and write else self.path
            print_warnings(*notes)
        finally:
            print_output(*([json.dumps(data, allow_nan=False)] if self.as_json else lines))
        if path is not None:
            print_error(f"Wrote {path}" if write else f"There is no plan, so {path} was not written.")

    def bind_writer(self, write: Callable[..., None]) -> Callable[[Path], None]:
        """Return the API's `save` or `export` method `write`, with the base map options applied."""
        return partial(write, base_map=self.base_map, attribution=self.attribution)


def _write_with_fallback(path: Path, write: Callable[[Path], object]) -> Path:
    """Write `path`, or an unused path if another program has locked it, and return the path written."""
    try:
        write(path)
    except FileInUseError:
        print_warnings(f"{path} is open in another program, so it stays as it was")
        write(path := find_unused_path(path))
    return path


def _check_design_path(path: Path, design: Design) -> None:
    extension = path.suffix.lower()
    if extension in PICTURE_FORMATS:
        load_picture_writer()
    elif any(form.write and extension in form.extensions for form in io.FORMATS):
        io.check_writable(path, design.model)
    else:
        check_path(path, [*(form.extensions[0] for form in io.FORMATS if form.write), *PICTURE_FORMATS])
    _probe_save(path)


def check_path(path: Path, extensions: Collection[str]) -> None:
    if path.suffix.lower() not in extensions:
        raise InputError(f"the name must end in one of {', '.join(extensions)}", str(path))
    _probe_save(path)


def _probe_save(path: Path) -> None:
    """Begin an atomic save, and abort just before it would replace `path`."""

    class SaveAborted(Exception):
        pass

    with suppress(SaveAborted), write_atomically(path):
        raise SaveAborted
