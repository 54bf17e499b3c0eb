"""Qt has one lock for choosing an image format. A thread that holds it must never wait for the GIL."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from PySide6.QtCore import QBuffer
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgGenerator

from designer.model.errors import InputError
from designer.ui.drawing.background import read_bitmap
from tests.designer.ui.pictures import create_bitmap


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "damaged"])
def test_tiles_can_be_decoded_while_an_svg_is_exported(qapp, kind):
    """A deadlock here is ended by the limit on every test's time."""
    data = b"<html>Sign in</html>" if kind == "damaged" else create_bitmap("#ff0000", kind)

    def decode():
        widths = set()
        for _ in range(200):
            with suppress(InputError):
                widths.add(read_bitmap(data).width())
        return widths

    tile, generator, text = QImage.fromData(create_bitmap("#0000ff")), QSvgGenerator(), QBuffer()
    generator.setOutputDevice(text)
    with ThreadPoolExecutor(1) as thread, QPainter(generator) as painter:
        decoding = thread.submit(decode)
        while not decoding.done():
            painter.drawImage(0, 0, tile)
    assert decoding.result() == (set() if kind == "damaged" else {64})
