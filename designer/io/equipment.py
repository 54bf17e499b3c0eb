"""Sites and catalogues from files. Both are read as tolerantly as layouts."""

import math
import re
from dataclasses import replace
from typing import Any

from designer.io.columns.headers import METRES_PER_UNIT, classify_header, split_words
from designer.io.columns.numbers import NumberColumn
from designer.io.columns.table import InputTable, is_missing, quote_cell
from designer.io.reading import read, read_table
from designer.io.source import ImportResult, InputFile, InputPath, ReadOptions
from designer.io.syntax.json_text import format_cell
from designer.model.catalogue import DeviceModel, check_catalogue
from designer.model.design import Design
from designer.model.equipment import with_sites
from designer.model.errors import InputError, attach_file_name

_DEFAULT_OPTIONS = ReadOptions()
# For each member of a model, the headers that name it, the likeliest first.
_HEADERS = {
    "name": "name model modelname product device bezeichnung modell nom modele nombre modelo nome id",
    "price": "price unitprice cost unitcost preis kosten prix cout precio coste prezzo preco prijs",
    "annual_cost": "annualcost yearlycost costperyear annualfee opex",
    "role": "role type kind devicetype category rolle typ art rol tipo",
    "radius": "radius range reach reichweite portee rayon alcance portata raggio bereik",
    "gain": "gain antennagain gewinn ganancia guadagno",
    "capacity": "capacity sinkcapacity maxsensors maxdevices maxnodes kapazitat capacite capacidad capacita",
}
_ROLES = dict.fromkeys(
    ("gateway", "gw", "sink", "basestation", "borderrouter", "coordinator", "passerelle"), "gateway"
) | dict.fromkeys(
    ("repeater", "relay", "extender", "rangeextender", "router", "repeteur", "repetidor"), "repeater"
)
_UNIT_OR_CURRENCY = re.compile(r"dbi?|eur|usd|gbp|chf|in|each|k?m|ft|mi|meters?|metres?|feet|miles")
_NO_LIMIT = ("unlimited", "nolimit")
# A layout's column of this name would be the price of a sink. In a table of sites, it is what the site costs.
_SITE_COSTS = ("cost", "rent", "price")


def read_sites(path: InputPath, design: Design, options: ReadOptions) -> ImportResult:
    """Return `design` with the rows of the file at `path` as sites.

    Of the layout's `options`, the text options and the columns apply. Its units and coordinate system
    also apply to sites without latitudes.
    """
    # A column number, or a role that is switched off, describes the layout only.
    columns = {role: name for role, name in options.columns.items() if name and not name.isdecimal()}
    site_options = replace(options.to_text_options(), columns=columns, matched_roles=options.matched_roles)
    sites = read_as_sites(path, site_options)
    if not sites.design.geographic and (options.units or options.crs):
        sites = read_as_sites(path, replace(site_options, units=options.units, crs=options.crs))
    with attach_file_name(str(path)):
        joined, warnings = with_sites(design, sites.design)
    return ImportResult(joined, (*sites.warnings, *warnings), sites.format)


def read_as_sites(path: InputPath, options: ReadOptions) -> ImportResult:
    """Read a layout whose rows will become sites."""
    layout = read(path, options)
    if layout.table is None or "site_cost" in layout.table.columns or options.columns.get("site_cost") == "":
        return layout
    unused = [header for header in layout.table.headers if header not in layout.table.columns.values()]
    for header in unused:
        if _strip_unit(header) in _SITE_COSTS:
            try:
                priced = read(path, replace(options, columns={**options.columns, "site_cost": header}))
            except InputError as error:
                if "--decimal" in error.cause:
                    raise
                continue  # The column holds something else, and stays an ordinary attribute.
            return replace(
                priced, warnings=(*priced.warnings, f"Column {quote_cell(header)} was read as site_cost.")
            )
    return layout


def read_catalogue(
    path: InputPath, options: ReadOptions = _DEFAULT_OPTIONS
) -> tuple[tuple[DeviceModel, ...], list[str]]:
    """Return the models of a table or a project, and the warnings."""
    with attach_file_name(str(path)):
        content, source = read_table(
            path, tuple(" ".join(_HEADERS.values()).split()), options.to_text_options()
        )
        models = content.catalogue if isinstance(content, Design) else _parse_models(content, source)
        if not models:
            raise InputError("the file has no models")
        check_catalogue(models)
    return models, source.warnings


def _strip_unit(header: str) -> str:
    """Return `header` as one word, without a unit or a currency."""
    words = split_words(re.sub(r"[(\[].*", "", header.lower())) or split_words(header)
    while len(words) > 1 and _UNIT_OR_CURRENCY.fullmatch(words[-1]):
        words.pop()
    return "".join(words)


def _parse_models(table: InputTable, source: InputFile) -> tuple[DeviceModel, ...]:
    headers = _match_headers(table, source)
    if table.row_errors:
        raise table.row_errors[min(table.row_errors)]
    columns = {member: _parse_column(table, member, header, source) for member, header in headers.items()}
    models: list[DeviceModel] = []
    for row in range(len(table)):
        values = {member: column[row] for member, column in columns.items() if column[row] is not None}
        if "name" not in values:
            raise table.create_error(row, headers["name"], "a model needs a name")
        if "price" not in values:
            raise table.create_error(
                row, headers["price"], f"the model {quote_cell(values['name'])} has no price"
            )
        models.append(DeviceModel(**values))
        try:
            check_catalogue(models)
        except InputError as error:
            raise table.create_error(row, None, str(error)) from None
    return tuple(models)


def _match_headers(table: InputTable, source: InputFile) -> dict[str, str]:
    by_word = {_strip_unit(header): header for header in reversed(table.columns)}
    headers = {}
    for member, words in _HEADERS.items():
        if header := next((by_word[word] for word in words.split() if word in by_word), None):
            headers[member] = header
            if _strip_unit(header) != member.replace("_", ""):
                source.warn(f"Column {quote_cell(header)} was read as {member}.")
    for member in ("name", "price"):
        if member not in headers:
            header_list = ", ".join(map(quote_cell, list(table.columns)[:12]))
            raise InputError(f"a catalogue needs a column {member}; the file's columns are {header_list}")
    if unused := [quote_cell(header) for header in table.columns if header not in headers.values()]:
        source.warn(f"These columns are not used: {', '.join(unused[:12])}.")
    return headers


def _parse_column(table: InputTable, member: str, header: str, source: InputFile) -> list[Any]:
    """Return each row's value, or None for an empty cell."""
    cells = table.columns[header]
    if member == "name":
        return [" ".join(format_cell(cell).split()) or None for cell in cells]
    if member == "role":
        return [
            None if is_missing(cell) else _parse_role(table, row, header) for row, cell in enumerate(cells)
        ]
    if member == "capacity":
        table.columns[header] = [
            "inf" if _strip_unit(format_cell(cell)) in _NO_LIMIT else cell for cell in cells
        ]
    column = NumberColumn(table, header, source.options.decimal)
    if member == "radius":
        unit = classify_header(header).unit
        numbers = column.parse_lengths(
            unit if unit in METRES_PER_UNIT else "m", is_amount=unit in (None, "m", "ft")
        )
    elif member == "gain":
        numbers = column.parse_measurements("dBi?")
    else:
        numbers = column.parse_weights(round_up=True, is_amount=True)[0]
    return [None if math.isnan(number) else number for number in numbers.tolist()]


def _parse_role(table: InputTable, row: int, header: str) -> str:
    cell = table.columns[header][row]
    role = _ROLES.get("".join(split_words(format_cell(cell).lower())))
    if role is None:
        raise table.create_error(row, header, f"role must be gateway or repeater, not {quote_cell(cell)}")
    return role
