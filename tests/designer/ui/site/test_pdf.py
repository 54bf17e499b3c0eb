"""Floor plans in PDF."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPdfWriter
from PySide6.QtTest import QTest

from designer.ui.site.page_dialog import PageDialog
from tests.designer.ui.helpers import create_chain, dismiss_message, open_design, wait_until_idle
from tests.designer.ui.menus import find_dialog, press_enter


def save_pdf(path, *colours):
    writer = QPdfWriter(str(path))
    with QPainter(writer) as painter:
        for page, colour in enumerate(colours):
            if page:
                writer.newPage()
            painter.fillRect(painter.viewport(), QColor(colour))
    return path


def get_centre_colour(image):
    return image.pixelColor(image.rect().center()).name()


def test_the_chosen_page_becomes_the_picture(window, tmp_path):
    open_design(window, create_chain())
    window.open_dropped(save_pdf(tmp_path / "plans.pdf", "#ff0000", "#0000ff", "#00ff00"))
    dialog = find_dialog(window, PageDialog)
    QTest.keyClick(dialog.page, Qt.Key.Key_Up)
    wait_until_idle(window)
    assert get_centre_colour(dialog.preview.pixmap().toImage()) == "#0000ff"
    press_enter(dialog)
    wait_until_idle(window)
    assert get_centre_colour(QImage.fromData(window.document.design.pictures[0].data)) == "#0000ff"
    assert window.canvas.tool is window.site_picture.scale_tool


def test_a_damaged_pdf_is_named(window, tmp_path):
    (tmp_path / "plan.pdf").write_bytes(b"%PDF-1.7\nnothing")
    window.open_dropped(tmp_path / "plan.pdf")
    assert dismiss_message(window) == "plan.pdf: the PDF is damaged."
