"""Create test images, and count their pixels."""

import numpy as np
from PySide6.QtCore import QBuffer
from PySide6.QtGui import QColor, QImage


def create_bitmap(colour, kind="PNG", size=(64, 32)):
    image = QImage(*size, QImage.Format.Format_RGB32)
    image.fill(QColor(colour))
    buffer = QBuffer()
    image.save(buffer, kind)
    return bytes(buffer.data().data())


def count_pixels(image, colour):
    """Count the pixels of `image` that have exactly `colour`."""
    image = image.convertToFormat(QImage.Format.Format_RGB32)
    return int((np.frombuffer(image.constBits(), np.uint32) == QColor(colour).rgb()).sum())
