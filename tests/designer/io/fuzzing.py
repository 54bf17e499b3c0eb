"""Mutate our own samples and read them. The only outcomes allowed are a sound design or a clear error.

A longer run than the tests make: python -m tests.designer.io.fuzzing 100000
"""

import copy
import html
import io
import json
import math
import random
import re
import sys
import tempfile
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path

from designer.io import FORMATS, read, write
from designer.io.project import deserialize, serialize
from designer.model.errors import InputError
from tests.designer.io.conftest import FAULTS, SAMPLES
from tests.designer.io.designs import create_edge_case_design
from tests.designer.io.test_readers import create_zip

WRITTEN = [entry.extensions[0] for entry in FORMATS if entry.write]
_TOKEN = re.compile(rb'"[^"\n]*"|[\w.+-]+|\[[^\[\]]*\]|\{[^{}]*\}')
_XML_PIECE = re.compile(rb'(?<==")[^"]*|(?<=>)[^<\s][^<]*|<\w+ */>|<(\w+)>[^<]{12,}</\1>')
_ODD_VALUES = [
    *(
        None,
        True,
        0,
        -1,
        2.5,
        1e308,
        1e-320,
        math.nan,
        math.inf,
        10**30,
        10**400,
        [],
        [[]],
        [1, 2],
        [None, {}],
    ),
    *(
        {},
        {"x": 1, "y": 2},
        {"type": "Point"},
        "",
        " ",
        "inf",
        "-inf",
        "1,5",
        "1,2,3,4",
        "½",
        "\ud800",
        "a\rb",
    ),
    *(
        "x",
        "id",
        "lat",
        "source",
        "sink",
        "radius",
        "sinkplan",
        "crs",
        "epsg:4978",
        "directed",
        "long",
        "edge",
    ),
]
_ODD = [
    *b'null true [] {} [[]] [1,2] {"x":1,"y":2} {"a":[]} ""'.split(),
    *b"0 -1 -0 1e999 1e-999 1e308 NaN inf -Infinity".split(),
    *b'" \' , ; : # & < > ] } \\ "\\ud800" &#0;'.split(),
    *b"1,5 1/0 0x10 id x lat nodes source sinkplan crs \xff \x00".split(),
    *[
        "½".encode(),
        "²".encode(),
        "٣".encode(),
        "40°N".encode(),
        b"9" * 400,
        b"9" * 5000,
        b"\n",
        b"\t",
        b" ",
        b"",
    ],
]


def collect_samples(directory):
    """The files that the tests read, and one from each writer."""
    for extension in WRITTEN:
        write(directory / f"written{extension}", create_edge_case_design())
    paths = [*SAMPLES.values(), *FAULTS.values(), *directory.glob("written*")]
    return {path.name: path.read_bytes() for path in sorted(paths)}


def mutate(data, rng):
    if data.startswith(b"PK") and rng.random() < 0.8:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        name = rng.choice([name for name in parts if "theme" not in name])
        return create_zip(parts | {name: mutate(parts[name], rng)})
    # Most changes keep the syntax whole, or few would get past the parser.
    change = _mutate_text
    if data.startswith((b"{", b"[")) and data.rstrip().endswith((b"}", b"]")) and rng.random() < 0.7:
        change = _mutate_json
    elif data.startswith((b"SQLite", b"\xd0\xcf", b"\0\0\x27", b"\3")) and rng.random() < 0.8:
        change = _mutate_byte
    elif data.startswith(b"<") and rng.random() < 0.7:
        change = _mutate_xml
    for _ in range(rng.choice([1, 1, 1, 2, 3, 6])):
        data = change(data, rng) if data else data
    return data


def _iter_members(value):
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from _iter_members(value[key])


def _mutate_json(data, rng):
    try:
        document = json.loads(data)
    except ValueError:  # It is JSON Lines, or text in brackets.
        return _mutate_text(data, rng)
    members = list(_iter_members(document)) or [({"": 0}, "")]
    (holder, key), (other_holder, other_key) = rng.choice(members), rng.choice(members)
    kind = rng.random()
    if kind < 0.2:
        del holder[key]
    else:
        holder[key] = copy.deepcopy(other_holder[other_key] if kind < 0.5 else rng.choice(_ODD_VALUES))
    return json.dumps(document).encode()


def _mutate_byte(data, rng):
    """A binary file keeps its length, or nothing after the change would be looked at."""
    at = rng.choice([at for at, byte in enumerate(data) if byte] or [0]) + rng.choice([0, 0, 1])
    return (data[:at] + bytes([rng.choice([0, 1, 127, 255, rng.randrange(256)])]) + data[at + 1 :])[
        : len(data)
    ]


def _mutate_xml(data, rng):
    pieces = list(_XML_PIECE.finditer(data))
    if not pieces:
        return data
    piece = rng.choice(pieces)
    odd = html.escape(str(rng.choice(_ODD_VALUES))).encode(errors="replace")
    is_element = piece[0].startswith(b"<")
    new = rng.choice([b"", piece[0] * 2] if is_element else [odd, odd, rng.choice(pieces)[0].strip(b"<")])
    return data[: piece.start()] + new + data[piece.end() :]


def _mutate_text(data, rng):
    at, tokens, lines = (
        rng.randrange(len(data)),
        list(_TOKEN.finditer(data)),
        data.splitlines(keepends=True),
    )
    kind = rng.random()
    if kind < 0.55 and tokens:
        token = rng.choice(tokens)
        new = rng.choice(_ODD) if kind < 0.35 else rng.choice(tokens)[0]
        return data[: token.start()] + new + data[token.end() :]
    if kind < 0.75:
        lines[rng.randrange(len(lines))] = rng.choice([b"", rng.choice(lines), rng.choice(lines) * 2])
        return b"".join(lines)
    if kind < 0.8:
        return data[:at]
    new = rng.choice(_ODD) if kind < 0.9 else bytes([rng.randrange(256)])
    return data[:at] + new + data[at + rng.choice([0, 1, 1, 20]) :]


def check_file(path, rng):
    """Read the file. A design must pass the project's own checks, and survive an export."""
    try:
        design = read(path).design
    except InputError as error:
        assert str(error).startswith(str(path)) and len(str(error)) < 1000
        return "rejected"
    assert deserialize(serialize(design), "saved") == design
    if rng.random() < 0.2:
        export = path.with_name(f"export{rng.choice(WRITTEN)}")
        try:
            write(export, design)
        except InputError:
            return "read"
        assert len(read(export).design.sensors) == len(design.sensors)
    return "read"


def run_fuzzer(directory, seeds):
    """Count the outcomes, and describe each defect once."""
    files = list(collect_samples(directory).items())
    counts, defects = Counter(), {}
    for seed in seeds:
        rng = random.Random(seed)
        name, data = files[seed % len(files)]
        (directory / name).write_bytes(mutate(data, rng))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)
                counts[check_file(directory / name, rng)] += 1
        except Exception as error:
            counts["defects"] += 1
            frame = traceback.extract_tb(error.__traceback__)[-1]
            defects.setdefault(
                (frame.filename, frame.lineno), f"seed {seed}, {name}\n{traceback.format_exc(-4)}"
            )
    return counts, list(defects.values())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        totals, defect_reports = run_fuzzer(Path(scratch), range(*map(int, sys.argv[1:])))
    print(*defect_reports, dict(totals), sep="\n")
    sys.exit(bool(defect_reports))
