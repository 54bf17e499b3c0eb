"""Arrays with named fields, which kernels can read and write both interpreted and compiled."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]
"""An array of records. An array of one record holds a kernel's scalars: `counters[0]["work"] += 1`."""


def create_record_type(**fields: type) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


def create_record(kind: np.dtype[Any], **values: object) -> Records:
    """An array of one record. The fields that are not given are 0."""
    record = np.zeros(1, kind)
    for name, value in values.items():
        record[name] = value
    return record
