"""Resolution of the user's column choices to a table's headers."""

from collections.abc import Collection
from itertools import product

from designer.io.columns.headers import split_words
from designer.io.columns.paths import list_spellings
from designer.io.columns.table import InputTable, quote_cell
from designer.io.source import ReadOptions
from designer.model.errors import InputError


def resolve_chosen_columns(table: InputTable, roles: Collection[str], options: ReadOptions) -> dict[str, str]:
    """Return the header that `options` assigns to each of `roles`, or "" for a role to be left unfilled."""
    headers = {}
    for role, choice in options.columns.items():
        try:
            if role in roles:
                headers[role] = _resolve_header(table, str(choice), role) if choice else ""
        except InputError:
            if options.matched_roles is None:
                raise
    if options.matched_roles is not None:
        options.matched_roles.update(headers)
    return headers


def _resolve_header(table: InputTable, choice: str, role: str) -> str:
    """Return the header matching `choice`: exactly, by another spelling, or by one-based column number."""
    headers = list(table.columns)
    if choice in headers:
        return choice
    for spelling, header in product(list_spellings(choice), headers):
        if split_words(header) == split_words(spelling):
            return header
    if choice.isdecimal() and len(choice) < 6 and 1 <= int(choice) <= len(headers):
        return headers[int(choice) - 1]
    header_list = ", ".join(quote_cell(header) for header in headers[:30])
    raise InputError(
        f"there is no column {quote_cell(choice)} for {role}; the columns are {header_list}", table.file
    )
