"""The Graph Modelling Language.

networkx's reader refuses parallel links without a multigraph flag, repeated labels and any text outside
ASCII. Published files have all three.
"""

import html
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from designer.io.columns.table import ParsedContent, TableBuilder, flatten_record, quote_cell
from designer.io.source import InputFile
from designer.io.syntax.json_text import format_cell, parse_number
from designer.model import limits
from designer.model.errors import InputError

START = re.compile(r"^[ \t]*graph\s*\[", re.MULTILINE | re.IGNORECASE)
_TOKEN = re.compile(r'"[^"]*"?|#[^\r\n]*|[\[\]]|[^\s\[\]"]+|\r\n?|\n')
_Tokens = Iterator[tuple[int, str]]


def read(source: InputFile) -> ParsedContent:
    limits.check_count(source.text.count("edge ["), limits.MAX_LINKS, "links")
    tokens = _tokenize(source.text)
    for _, key, value in _iter_members(tokens, inside=False):
        if key.lower() == "graph" and value == "[":
            return _parse_graph(tokens)
        _parse_value(value, tokens, depth=1)
    raise InputError('the file has no "graph ["')


def _parse_graph(tokens: _Tokens) -> ParsedContent:
    tables = {"node": TableBuilder("line", "sensors"), "edge": TableBuilder("line", "links")}
    graph = {}
    for line, key, token in _iter_members(tokens):
        value = _parse_value(token, tokens, depth=2)
        if key in tables and isinstance(value, dict):
            tables[key].add(line, flatten_record(value))
        else:
            graph[key] = value
    graph.pop("multigraph", None)
    sensors = tables["node"].build()
    content = ParsedContent(sensors, tables["edge"].build(), graph.pop("directed", 0) == 1, graph=graph)
    if "id" in sensors.columns:
        content.key = "id"
        # GML's ids must be integers, so networkx and igraph put the nodes' real names beside them.
        for header in ("name", "label"):
            if len({format_cell(cell) for cell in sensors.columns.get(header, ())} - {""}) == len(sensors):
                content.roles = {"id": header}
    return content


def _tokenize(text: str) -> _Tokens:
    line = 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] in "\r\n":
            line += 1
        elif token[0] != "#":
            yield line, token
            line += token.count("\n")


def _iter_members(tokens: _Tokens, inside: bool = True) -> Iterator[tuple[int, str, str]]:
    """Yield each key with the first token of its value, up to the closing bracket."""
    for line, key in tokens:
        if key == "]" and inside:
            return
        _, token = next(tokens, (line, "]"))
        if not (key[0].isalpha() or key[0] == "_") or token == "]":
            raise InputError(f"expected a key and its value, not {quote_cell(key)}", location=f"line {line}")
        yield line, key, token
    if inside:
        raise InputError("the file ends too early: a ] is missing")


def _parse_value(token: str, tokens: _Tokens, depth: int) -> Any:
    if token[0] == '"':
        with suppress(ValueError):
            return html.unescape(token[1:].removesuffix('"'))
    if token != "[":
        with suppress(ValueError):
            return int(token) if token.lstrip("+-").isdigit() else parse_number(token)
        return token
    if depth > limits.MAX_DEPTH:
        raise limits.create_depth_error()
    lists: dict[str, list[Any]] = {}
    for count, (_, key, inner) in enumerate(_iter_members(tokens)):
        limits.check_count(count, limits.MAX_COLUMNS, "values in one list")
        lists.setdefault(key, []).append(_parse_value(inner, tokens, depth + 1))
    return {key: values[0] if len(values) == 1 else values for key, values in lists.items()}
