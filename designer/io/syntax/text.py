"""Decoding bytes to text, and splitting text into lines."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

lazy import chardet

from designer.model import limits
from designer.model.errors import InputError

# Without this list, chardet often prefers a rare code page for a short file.
_ENCODINGS = (
    *("utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256"),
    *("cp932", "gb18030", "cp949", "big5", "mac-roman"),
)
# chardet ignores an XML declaration that names an encoding outside that list, such as ISO-8859-1.
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding=["'](?!utf)([\w.-]+)""", re.IGNORECASE)
_SAMPLE_LINES = 2000
# Below this, chardet's answer is arbitrary, as for a table whose only non-ASCII characters are degree signs.
_MIN_CONFIDENCE = 0.01
_LINE = re.compile(r"[^\r\n]+(?:\r\n|\r|\n)?|\r\n|\r|\n")


def decode(data: bytes, encoding: str | None, warn: Callable[[str], None]) -> str:
    """Decode `data` as UTF-8 if it is valid, else as `encoding`, which chardet detects if it is None."""
    # One --encoding applies to all of a command's files, and must not garble a project, which is UTF-8.
    if b"\0" not in data[:2]:  # UTF-16 without a byte order mark can be valid UTF-8 too.
        with suppress(UnicodeDecodeError):
            return data.decode("utf-8-sig")
    if encoding is None and (declared := _DECLARED.match(data)):
        encoding = declared[1].decode()
    encoding = encoding or _detect_encoding(data, warn)
    try:
        text = data.decode(encoding)
        text.encode()  # Python has codecs, such as utf-7, that let a lone surrogate through.
    except LookupError:
        raise InputError(f"{encoding!r} is not a known encoding; try utf-8 or cp1252") from None
    except ValueError:
        raise InputError(f"this is not valid {encoding} text; name its encoding with --encoding") from None
    return text.removeprefix("\ufeff")


def _detect_encoding(data: bytes, warn: Callable[[str], None]) -> str:
    # Lines of plain ASCII would outweigh the few accented names in a table.
    non_ascii_lines = (match[0] for match in re.finditer(rb"[^\r\n]+", data) if not match[0].isascii())
    sample = data if b"\0" in data else b"\n".join(islice(non_ascii_lines, _SAMPLE_LINES))
    result = chardet.detect(sample, include_encodings=_ENCODINGS)
    if result["encoding"] is None:
        raise InputError("this is not text, nor another kind of file that Sinkplan reads")
    encoding = result["encoding"] if result["confidence"] >= _MIN_CONFIDENCE else "cp1252"
    if not encoding.lower().startswith("utf"):
        warn(f"The text is not UTF-8 and was read as {encoding}. If names look wrong, give --encoding.")
    return encoding


def iter_lines(text: str) -> Iterator[str]:
    """Yield each line with its terminator, without copying `text`."""
    limits.check_count(text.count("\n") or text.count("\r"), limits.MAX_LINES, "lines")
    return (match[0] for match in _LINE.finditer(text))
