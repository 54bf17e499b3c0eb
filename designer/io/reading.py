"""Opening a file of any format, in these stages:

1. Unpack: `syntax.archive` takes the file out of a zip or gzip archive.
2. Recognise: `recognition` tells its format, and `console` finds the layout among a program's other lines.
3. Parse: the format's reader finds the tables of sensors and links, as a `ParsedContent`. A project is done
   here. If its rows are packets, `links.uplinks` turns them into sensors and links.
4. Assemble: `assemble` gives the columns their meaning, in the same way for every format.
5. Review: the user's thresholds go into the design, and weak links are reported.
"""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from designer.io import project
from designer.io.source import ImportResult, InputFile, InputPath, MemoryFile, ReadOptions
from designer.model import limits
from designer.model.checks import RANGES
from designer.model.design import Design
from designer.model.errors import InputError, attach_file_name
lazy from designer.io.assemble import assemble_design
lazy from designer.io.columns.credentials import without_credentials
lazy from designer.io.columns.headers import ROLES, UNITS
lazy from designer.io.columns.table import InputTable, ParsedContent
lazy from designer.io.links.drive_test import parse_drive_test
lazy from designer.io.links.measured_links import parse_design_links, parse_measured_links
lazy from designer.io.links.measurements import report_weak_links
lazy from designer.io.links.uplinks import convert_uplink_log, without_noise
lazy from designer.io.recognition import detect_format
lazy from designer.io.registry import BY_EXTENSION
lazy from designer.io.syntax import archive, json_text

_DEFAULTS = ReadOptions()
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")


class _ParsedFile(NamedTuple):
    format_name: str
    # Quoted, since creating the class would otherwise resolve the lazy import.
    content: "ParsedContent | Design"  # noqa: UP037
    source: InputFile


def read(path: InputPath, options: ReadOptions = _DEFAULTS) -> ImportResult:
    """Read a project, or a layout in any format. Every failure is an `InputError` that names the file."""
    with attach_file_name(str(path)):
        name = "" if isinstance(path, MemoryFile) else Path(path).stem
        return _assemble_import(_parse_source(_open_source(path, options)), name)


def read_pasted(text: str, options: ReadOptions = _DEFAULTS) -> ImportResult:
    """Read rows from the clipboard, or any other text that could be in a file."""
    with attach_file_name("the pasted text"):
        limits.check_bytes(len(text), limits.MAX_FILE_BYTES, "the text")
        options = replace(options, encoding=None)
        return _assemble_import(_parse_source(InputFile("", text.encode(errors="replace"), options)), name="")


def read_measured(path: InputPath, design: Design, options: ReadOptions = _DEFAULTS) -> ImportResult:
    """Return `design` with the file's link measurements or drive test, replacing those of that kind."""
    with attach_file_name(str(path)):
        try:
            table, source = _read_link_table(path, options)
            measured = parse_measured_links(table, design, source)
        except InputError:
            if drive_test_import := _with_drive_test(path, design, options):
                return drive_test_import
            raise
    design = replace(design, measured=measured, measured_one_way=bool(options.directed))
    report_weak_links(design, measured, source.warn)
    return ImportResult(design, tuple(source.warnings), "Measurements")


def read_links(path: InputPath, design: Design, options: ReadOptions) -> ImportResult:
    """Return `design` with the links of the table at `path`, which may name its sites."""
    with attach_file_name(str(path)):
        table, source = _read_link_table(path, options)
        links, rounded = parse_design_links(table, design, source, bool(options.directed))
    design = replace(design, links=links, directed=bool(options.directed), rounded=design.rounded or rounded)
    report_weak_links(design, links, source.warn)
    return ImportResult(design, tuple(source.warnings), "Links")


def _with_drive_test(path: InputPath, design: Design, options: ReadOptions) -> ImportResult | None:
    """Return `design` with the file's drive test, or None if the file is not one."""
    content = None
    with suppress(InputError):
        _, content, source = _parse_source(
            _open_source(path, replace(options, links=None, sheet=None)), join_packets=False
        )
    if not isinstance(content, ParsedContent) or not (drive := parse_drive_test(content, design, source)):
        return None
    return ImportResult(replace(design, drive_test=drive), tuple(source.warnings), "Drive test")


def read_table(
    path: InputPath, expected_headers: tuple[str, ...], options: ReadOptions
) -> tuple[InputTable | Design, InputFile]:
    """Return the file's first table, uninterpreted, or the design if the file is a project."""
    _, content, source = _parse_source(
        replace(_open_source(path, options), expected_headers=expected_headers)
    )
    return content if isinstance(content, Design) else content.sensors, source


def read_json(path: str | Path) -> Any:
    """Read a file as uninterpreted JSON, within the limits."""
    with attach_file_name(str(path)):
        return json_text.parse(_open_source(Path(path), _DEFAULTS).text)


def _open_source(file: InputPath, options: ReadOptions, of_links: bool = False) -> InputFile:
    if isinstance(file, MemoryFile):
        limits.check_bytes(len(file.data), limits.MAX_FILE_BYTES, "the table")
        return InputFile(file.name, file.data, replace(options, encoding=None), is_link_file=of_links)
    path = Path(file)

    def read_side_file(extension: str) -> bytes | None:
        names = (path.with_suffix(spelling) for spelling in (extension, extension.upper()))
        return next((limits.read_bytes(name) for name in names if name.is_file()), None)

    shapes = read_side_file(".shp") if path.suffix.lower() in _SHAPEFILE_PARTS else None
    return InputFile(
        str(path),
        shapes or limits.read_bytes(path),
        options,
        read_side_file=read_side_file,
        is_link_file=of_links,
    )


def _parse_source(source: InputFile, join_packets: bool = True) -> _ParsedFile:
    """Unpack, recognise and parse."""
    _validate_options(source.options)
    if source.name.lower().endswith(project.EXTENSION) and source.data.startswith(b"{"):
        # This avoids importing the other formats' modules, which takes longer than reading a small project.
        return _ParsedFile(project.FORMAT_NAME, project.read(source), source.without_data())
    name, data = archive.unpack(source.name, source.data, BY_EXTENSION, source.warn)
    entry, source = detect_format(replace(source, name=name, data=data))
    content = entry.read(source)
    if isinstance(content, ParsedContent):
        content = without_noise(content, source)
        content = convert_uplink_log(content, source) if join_packets else content
    return _ParsedFile(entry.name, content, source.without_data())


def _assemble_import(parsed: _ParsedFile, name: str) -> ImportResult:
    """Assemble and review. The design gets this `name` unless the file gives it one."""
    format_name, content, source = parsed
    if isinstance(content, Design):
        return ImportResult(_apply_thresholds(content, source), tuple(source.warnings), project.FORMAT_NAME)
    if source.options.links:
        content = _with_links_from(source.options.links, content, source)
    design, preview = assemble_design(content, source)
    name = name.encode(errors="replace").decode()  # A file's name need not be valid text.
    design = _apply_thresholds(replace(design, name=design.name or name), source)
    return ImportResult(design, tuple(source.warnings), format_name, preview)


def _apply_thresholds(design: Design, source: InputFile) -> Design:
    thresholds = {name: getattr(source.options, name) for name in ("min_rssi", "min_delivery")}
    design = replace(design, **{name: value for name, value in thresholds.items() if value is not None})
    for links in (design.links, design.measured):
        if links is not None:
            report_weak_links(design, links, source.warn)
    return design


def _with_links_from(path: InputPath, content: ParsedContent, main: InputFile) -> ParsedContent:
    with attach_file_name(str(path)):
        table, source = _read_link_table(path, main.options)
    for warning in source.warnings:
        main.warn(f"{Path(str(path)).name}: {warning}")
    return replace(content, links=table, key=None, directed=False)


def _read_link_table(path: InputPath, options: ReadOptions) -> tuple[InputTable, InputFile]:
    """Read the links of a second file. Only the column and text `options` apply."""
    options = replace(options.to_text_options(), columns=options.columns, matched_roles=options.matched_roles)
    _, content, source = _parse_source(_open_source(path, options, of_links=True))
    if isinstance(content, Design) or content.links is None or not len(content.links):
        raise InputError("the file has no links; they must be a table, with a source and a target")
    return replace(without_credentials(content, source.warn).links or content.links, file=str(path)), source


def _validate_options(options: ReadOptions) -> None:
    for role in options.columns:
        if role not in ROLES:
            raise InputError(f"{role!r} is not a role of a column; the roles are {', '.join(ROLES)}")
    if options.units is not None and options.units not in UNITS:
        raise InputError(f"{options.units!r} is not a unit; the units are {', '.join(UNITS)}")
    for name, threshold in (("rssi", options.min_rssi), ("delivery", options.min_delivery)):
        if threshold is not None and not RANGES[name].contains(threshold):
            raise InputError(
                f"the value must be {RANGES[name].description}, not {threshold:g}", location=f"--min-{name}"
            )
    if options.decimal not in (None, ".", ","):
        raise InputError('the decimal mark must be "." or ","')
