"""The manual, from the pages that ship with Sinkplan."""

import re
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices, QImage, QTextCursor, QTextDocument
from PySide6.QtWidgets import QDialog, QListWidget, QTextBrowser, QWidget

from designer.model.examples import MANUAL
from designer.ui.widgets.controls import create_column, create_row, set_accessible_name

_PAGES = (
    "guide",
    "window",
    "equipment",
    "rules",
    "jammer",
    "floors",
    "radios",
    "questions",
    "formats",
    "commands",
    "limits",
)
_PICTURE_WIDTH = 720


class ManualDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Sinkplan's manual")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.contents, self.page = (
            set_accessible_name(QListWidget(), "Contents"),
            set_accessible_name(_PageBrowser(), "Page"),
        )
        self.contents.addItems([_read_page(name).partition("\n")[0].lstrip("# ") for name in _PAGES])
        self.contents.setFixedWidth(self.contents.sizeHintForColumn(0) + 30)
        create_column(self, create_row(self.contents, self.page, stretch=1), margin=8)
        self.contents.currentRowChanged.connect(self._show_page)
        self.page.anchorClicked.connect(self.open_link)
        self.contents.setCurrentRow(0)
        self.resize(1000, 660)

    def _show_page(self, index: int) -> None:
        if index >= 0:
            self.page.setMarkdown(_read_page(_PAGES[index]))

    def open_link(self, link: QUrl) -> None:
        name = Path(link.path()).stem
        if not link.isRelative():
            QDesktopServices.openUrl(link)
        elif name in _PAGES:
            self.contents.setCurrentRow(_PAGES.index(name))
        elif name and (MANUAL / f"{name}.md").is_file():
            self.contents.setCurrentRow(-1)
            self.page.setMarkdown(_read_page(name))
        if link.isRelative() and link.hasFragment():
            self.page.scroll_to_heading(link.fragment())


class _PageBrowser(QTextBrowser):
    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self.document().setDocumentMargin(14)

    def loadResource(self, kind: int, name: QUrl | str) -> object:
        """Load an image, scaled to fit the page."""
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return None
        image, ratio = QImage(str(MANUAL / QUrl(name).path())), self.devicePixelRatioF()
        if image.width() > _PICTURE_WIDTH:
            image = image.scaledToWidth(
                round(_PICTURE_WIDTH * ratio), Qt.TransformationMode.SmoothTransformation
            )
            image.setDevicePixelRatio(ratio)
        return image

    def scroll_to_heading(self, anchor: str) -> None:
        """Scroll to the heading for `anchor`, which is its text in lower case with hyphens for spaces."""
        block = self.document().begin()
        while block.isValid():
            text = re.sub(r"[^\w\- ]", "", block.text().lower())
            if block.blockFormat().headingLevel() and text.replace(" ", "-") == anchor:
                # Coming from the end leaves the heading at the top of the page.
                self.moveCursor(QTextCursor.MoveOperation.End)
                self.setTextCursor(QTextCursor(block))
                return
            block = block.next()


def _read_page(name: str) -> str:
    return (MANUAL / f"{name}.md").read_text(encoding="utf-8")
