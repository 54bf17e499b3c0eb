"""The pages of a floor plan in PDF, as pixels. PDFium runs no script, and opens nothing else."""

import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray
lazy import pypdfium2

from designer.model.errors import InputError

_PDFIUM_LOCK = threading.Lock()  # PDFium is not thread-safe.


def is_pdf(data: bytes) -> bool:
    return data[:1024].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"%PDF-")


def count_pages(data: bytes) -> int:
    with _open_document(data) as document:
        return len(document)


def render_page(data: bytes, page: int, longest_side: int) -> NDArray[np.uint8]:
    """Render the zero-based `page` as an RGB array."""
    with _open_document(data) as document, closing(document[page]) as sheet:
        scale = longest_side / max(*sheet.get_size(), 1)
        with closing(sheet.render(scale, rev_byteorder=True, may_draw_forms=False)) as bitmap:
            return np.array(bitmap.to_numpy()[..., :3])


@contextmanager
def _open_document(data: bytes) -> Iterator[Any]:
    try:
        with _PDFIUM_LOCK, closing(pypdfium2.PdfDocument(data)) as document:
            yield document
    except (pypdfium2.PdfiumError, ValueError) as error:
        is_encrypted = "password" in str(error).lower()
        raise InputError(
            "the PDF has a password; save it without one" if is_encrypted else "the PDF is damaged"
        ) from None
