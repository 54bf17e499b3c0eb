"""Removal of the keys and passwords that network tools print. They must never reach a project."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import Any

from designer.io.columns.headers import split_words
from designer.io.columns.numbers import Warn
from designer.io.columns.table import InputTable, ParsedContent, format_list
from designer.io.dialects import MERGED_DIALECT
from designer.model import limits

_KEY_OWNERS = (
    "app|application|nwk|network|session|root|private|priv|api|link|admin|master|join|access|auth|shared"
    "|encryption|crypto|aes|channel|wifi|wpa|device|dev|security|activation"
)
# Matches words between single spaces. The parts of a compound may be written together, as in "appskey".
_SECRET = re.compile(
    r"(?:pass ?(?:word|wort|wd|phrase|code)|kennwort|secret|token|credential|psk|\bpwd|\bkeys)s?\d*\b"
    rf"|(?:{_KEY_OWNERS}|secret) ?(?:s ?)?(?:(?:enc|int)[a-z]* ?)?key(?!word)"
    rf"|\b(?:{'|'.join(MERGED_DIALECT.credentials)})\b"
)


@lru_cache(maxsize=8192)
def is_secret(path: str) -> bool:
    """Return whether the words of the header or dotted `path` name a key, a password or a token."""
    return bool(_SECRET.search(" ".join(split_words(path))))


def without_credentials(content: ParsedContent, warn: Warn) -> ParsedContent:
    """Return `content` without the columns and nested members whose names mark them as secret."""
    secret_names: dict[str, None] = {}

    def strip_secrets(value: Any, parent: str = "", depth: int = 0) -> Any:
        if depth > limits.MAX_DEPTH:
            raise limits.create_depth_error()
        if type(value) is list:
            return [strip_secrets(item, parent, depth + 1) for item in value]
        if type(value) is dict:
            return {key: strip_secrets(value[key], key, depth + 1) for key in value if is_public(key, parent)}
        return value

    def is_public(name: str, parent: str = "") -> bool:
        if secret := is_secret(f"{parent} {name}"):
            secret_names[name] = None
        return not secret

    def strip_table(table: InputTable) -> InputTable:
        columns = {
            header: strip_secrets(cells, header) if {dict, list} & set(map(type, cells)) else cells
            for header, cells in table.columns.items()
            if is_public(header)
        }
        return replace(table, columns=columns)

    links = None if content.links is None else strip_table(content.links)
    content = replace(
        content, sensors=strip_table(content.sensors), links=links, graph=strip_secrets(content.graph)
    )
    if secret_names:
        warn(f"Keys and passwords were left out: {format_list(list(secret_names))}.")
    return content
