"""Natural sort order of ids, with s9 before s10."""

from collections.abc import Iterable

import numpy as np

from designer.model.design import Indices

# Longer numbers sort as text, so that one of them cannot lengthen every sort key.
_MAX_DIGITS = 20
_SEPARATOR = b"\xff"  # No UTF-8 text has this byte.


def sort_naturally(names: Iterable[str]) -> Indices:
    """Return the indices that sort `names`, by zero-padding all numbers to one width."""
    encoded = [name.casefold().encode(errors="surrogatepass") for name in names]
    text = np.frombuffer(_SEPARATOR.join(encoded), np.uint8)
    digits = (text >= ord("0")) & (text <= ord("9"))
    starts, ends = np.flatnonzero(np.diff(digits, prepend=False, append=False)).reshape(-1, 2).T
    lengths = np.minimum(ends - starts, _MAX_DIGITS)
    padded = np.insert(text, starts.repeat(lengths.max(initial=0) - lengths), ord("0"))
    keys = padded.tobytes().decode("latin-1").split(_SEPARATOR.decode("latin-1"))
    # Unlike Python's sort, NumPy's releases the GIL.
    return np.array(keys[: len(encoded)], np.dtypes.StringDType()).argsort(kind="stable")
