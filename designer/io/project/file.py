"""The .sinkplan project: all of a design, as JSON."""

from dataclasses import replace
from pathlib import Path

from designer.io.project.migrations import migrate_calibration, migrate_members
from designer.io.project.plans import decode_plan, encode_plan
from designer.io.project.records import encode_value
from designer.io.source import InputFile, ReadOptions
from designer.io.syntax import json_text
from designer.model import limits
from designer.model.checks import check_design
from designer.model.design import Design
from designer.model.errors import InputError, attach_file_name
lazy from designer.geo.terrain.elevation_model import unpack_terrain

FORMAT_NAME = "Sinkplan project"
EXTENSION = ".sinkplan"

FORMAT = 4


def serialize(design: Design) -> bytes:
    members = encode_value(replace(design, plans=())) | {
        "plans": [encode_plan(plan, design) for plan in design.plans]
    }
    return json_text.format_document({"format": FORMAT, **members}).encode(errors="replace")


def deserialize(data: bytes, name: str) -> Design:
    with attach_file_name(name):
        return read(InputFile(name, data, ReadOptions()))


def write(path: Path, design: Design) -> None:
    data = serialize(design)
    # A project that could not be opened again must not replace one that can.
    limits.check_bytes(len(data), limits.MAX_FILE_BYTES, "the project")
    json_text.check_size(data.decode())
    path.write_bytes(data)


def read(source: InputFile) -> Design:
    try:
        document = json_text.parse(source.text)
    except InputError as error:
        raise InputError(f"the project cannot be read: {error.cause}", location=error.location) from None
    version = document.get("format") if isinstance(document, dict) else None
    if isinstance(version, int | float) and version > FORMAT:
        raise InputError(
            f"this project has format {version}, from a newer Sinkplan; this one reads up to format {FORMAT}"
        )
    if version is None or version not in range(1, FORMAT + 1) or "sensors" not in document:
        raise InputError('this is not a Sinkplan project: it lacks its "format" number or its sensors')
    del document["format"]
    plans = document.pop("plans", [])
    if not isinstance(plans, list):
        raise InputError("the file is damaged: expected a list", location="plans")
    design = migrate_members(document, int(version))
    check_design(design)
    if design.terrain is not None:
        unpack_terrain(design.terrain)
    design = migrate_calibration(design, int(version), source.warn)
    return replace(design, plans=tuple(decode_plan(record, design) for record in plans))
