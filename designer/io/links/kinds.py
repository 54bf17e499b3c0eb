"""Cables and tunnels among the links of a radio network."""

import numpy as np
from numpy.typing import NDArray

from designer.io.columns.headers import normalize_header
from designer.io.columns.table import InputTable
from designer.io.dialects import MERGED_DIALECT
from designer.io.links.measurements import find_delivery_headers

_KIND_HEADERS = ("type", "linktype", "kind", "medium")
_RADIO = {"wireless", "radio", "rf", *MERGED_DIALECT.radio_link_kinds}
_WIRED = {"wired", "cable", "ethernet", "fibre", "fiber", "tunnel", *MERGED_DIALECT.wired_link_kinds}


def find_wired_rows(table: InputTable) -> NDArray[np.bool_]:
    """Return the mask of wired links.

    It is empty if no link is a radio link, since in a purely wired network the cables are attacked.
    """
    for header in table.columns:
        if normalize_header(header) in _KIND_HEADERS:
            kinds = [normalize_header(cell) if type(cell) is str else "" for cell in table.columns[header]]
            if _WIRED & set(kinds) and (_RADIO & set(kinds) or find_delivery_headers(table)):
                return np.array([kind in _WIRED for kind in kinds])
    return np.zeros(len(table), bool)
