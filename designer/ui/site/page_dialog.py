"""Choose the page of a PDF that has the floor plan."""

from PySide6.QtCore import QBuffer, QIODevice, QSize, Qt
from PySide6.QtGui import QImage, QImageWriter, QPixmap
from PySide6.QtWidgets import QDialog, QLabel, QSpinBox, QWidget

from designer.ui.drawing.background import render_pdf_page
from designer.ui.state.worker import Worker
from designer.ui.widgets.controls import create_label, format_error, set_accessible_name
from designer.ui.widgets.inputs import create_dialog_buttons, create_row_widget, set_fixed_layout

_PREVIEW_SIZE = QSize(560, 400)
# A page is drawn at this many pixels, which gives a centimetre each on a building of 50 m, and takes 70 MB.
_PAGE_PIXELS = 5000


def render_page_png(data: bytes, page: int) -> bytes:
    """Render `page` as PNG. A project stores only this image, and nothing else of the PDF."""
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    QImageWriter(buffer, b"png").write(render_pdf_page(data, page, _PAGE_PIXELS))
    return bytes(buffer.data().data())


class PageDialog(QDialog):
    def __init__(self, parent: QWidget, data: bytes, pages: int, worker: Worker) -> None:
        super().__init__(parent)
        self.setWindowTitle("Choose the page")
        self._data, self._worker = data, worker
        self.page = set_accessible_name(QSpinBox(minimum=1, maximum=pages), "Page")
        self.preview = set_accessible_name(create_label(role="hint"), "The page")
        self.preview.setFixedSize(_PREVIEW_SIZE)
        self.preview.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.preview.setFrameShape(QLabel.Shape.StyledPanel)
        choice = create_row_widget(
            "Page", self.page, f"of {pages:,}", create_dialog_buttons(self, "Add this page")
        )
        set_fixed_layout(self, self.preview, choice)
        self.page.valueChanged.connect(self._submit_preview)
        self.finished.connect(worker.cancel)
        self.page.setFocus()
        self._submit_preview()

    def _submit_preview(self) -> None:
        data, page, size = self._data, self.page.value() - 1, _PREVIEW_SIZE * self.devicePixelRatioF()

        def render_preview(_: object) -> QImage:
            image = render_pdf_page(data, page, 2 * size.width())
            return image.scaled(
                size, Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation
            )

        self._worker.submit(
            render_preview,
            self._show_preview,
            on_error=lambda error: self.preview.setText(format_error(error)),
        )

    def _show_preview(self, image: QImage) -> None:
        image.setDevicePixelRatio(self.devicePixelRatioF())
        self.preview.setPixmap(QPixmap.fromImage(image))
