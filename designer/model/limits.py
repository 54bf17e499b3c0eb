"""Input size limits. Larger input is rejected early, before it can exhaust memory."""

import stat
from pathlib import Path

from designer.model.errors import InputError

MAX_SENSORS = 250_000
MAX_LINKS = 5_000_000
# The links of all candidate devices. A plan uses only a few of them.
MAX_CANDIDATE_LINKS = 20_000_000
MAX_MODELS = 50
# Applies when a drawing is imported or a floor is copied.
MAX_WALLS = 50_000
# Floors are numbered up to this, above the ground and below it.
MAX_FLOOR = 200
MAX_FILE_BYTES = 256_000_000
MAX_UNPACKED_BYTES = 512_000_000
# An archive with a higher ratio is a decompression bomb, not a layout.
MAX_COMPRESSION_RATIO = 200
MAX_LINE_BYTES = 16_000_000
MAX_PICTURE_PIXELS = 100_000_000
# The stored terrain takes 4 bytes per cell. A larger site is downsampled.
MAX_TERRAIN_CELLS = 16_000_000
MAX_DEPTH = 100
# Enough for a link table with its header and comment lines.
MAX_LINES = MAX_LINKS + 10_000
MAX_COLUMNS = 2_000
# A short value costs far more in memory than in a file, so the size of a file alone is no bound.
MAX_VALUES = 30_000_000
# Squared distances must stay finite.
MAX_COORDINATE = 1e12


def check_count(count: int, limit: int, noun: str) -> None:
    if count > limit:
        raise InputError(f"there are more than {limit:,} {noun}, which is Sinkplan's limit")


def check_bytes(size: int, limit: int, subject: str) -> None:
    if size > limit:
        raise InputError(f"{subject} is larger than {limit // 10**6} MB, which is Sinkplan's limit")


def create_depth_error() -> InputError:
    return InputError(f"nesting depth exceeds the limit of {MAX_DEPTH}")


def read_bytes(path: Path, limit: int | None = None, subject: str = "the file") -> bytes:
    limit = limit or MAX_FILE_BYTES
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError("the path is a directory, not a file")
        check_bytes(status.st_size, limit, subject)
        with path.open("rb") as file:
            # A pipe reports no size.
            data = file.read() if stat.S_ISREG(status.st_mode) else file.read(limit + 1)
    except FileNotFoundError:
        raise InputError("there is no such file") from None
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}") from None
    check_bytes(len(data), limit, subject)
    return data
