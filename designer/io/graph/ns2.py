"""The starting positions in an ns-2 scenario. The file is a Tcl script, and none of it is run."""

import re
from typing import Any

from designer.io.columns.table import InputTable, ParsedContent
from designer.io.source import InputFile
from designer.io.syntax.text import iter_lines
from designer.model import limits

POSITION = re.compile(
    r"(?:^|;)[ \t]*\$(\w+)(?:\(([^()\s]+)\))?[ \t]+set[ \t]+([XYZ])_[ \t]+([^;\r\n]+)", re.MULTILINE
)


def read(source: InputFile) -> ParsedContent:
    nodes: dict[str, tuple[int, dict[str, Any]]] = {}
    for number, line in enumerate(iter_lines(source.text), 1):
        if line.lstrip().startswith("#"):
            continue
        if " at " in line and ("setdest" in line or "set X_" in line):
            source.warn("The nodes move in this scenario. Only their starting positions were read.")
            continue
        for array, index, axis, value in POSITION.findall(line):
            if "$" in index:
                source.warn(f"Positions that the script sets in a loop were skipped (${array}({index})).")
                continue
            _, node = nodes.setdefault(
                f"{array}({index})", (number, {"id": index or array, "x": None, "y": None})
            )
            node[axis.lower()] = value.strip()
            limits.check_count(len(nodes), limits.MAX_SENSORS, "sensors")
    return ParsedContent(InputTable.from_records(nodes.values(), "line"), units="m")
