"""Status messages, message boxes and file dialogs."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from designer.ui.widgets.controls import create_message_box, format_error
from designer.ui.widgets.preferences import Preferences

Button = QMessageBox.StandardButton


class Dialogs(QObject):
    """Opens dialogs over `owner`. File dialogs start in the last used directory."""

    status_message = Signal(str)

    def __init__(self, owner: QWidget, settings: Preferences) -> None:
        super().__init__(owner)
        self.owner, self.settings = owner, settings

    def show_status(self, text: str) -> None:
        self.status_message.emit(text)

    def show_error(self, error: Exception | str, title: str = "Sinkplan") -> None:
        create_message_box(self.owner, QMessageBox.Icon.Warning, title, format_error(error)).open()

    def create_error_handler(self, title: str) -> Callable[[Exception], None]:
        return partial(self.show_error, title=title)

    def prompt(self, title: str, message: str, buttons: Mapping[Button, str]) -> int:
        """Show `message` modally, and return the clicked button. The first of `buttons` is the default."""
        box = create_message_box(self.owner, QMessageBox.Icon.Question, title, message)
        for button, text in buttons.items():
            box.addButton(button).setText(text)
        box.setDefaultButton(next(iter(buttons)))
        return box.exec()

    def prompt_open_path(self, title: str, file_types: Mapping[str, Iterable[str]]) -> Path | None:
        filters = ";;".join(
            [*(_format_filter(*file_type) for file_type in file_types.items()), "All files (*)"]
        )
        options = QFileDialog.Option.HideNameFilterDetails
        name, _ = QFileDialog.getOpenFileName(
            self.owner, title, str(self._get_last_directory()), filters, options=options
        )
        return Path(name) if name else None

    def prompt_save_path(self, title: str, file_types: Mapping[str, str], stem: str) -> Path | None:
        """Prompt for an output path. A typed extension overrides the selected file type."""
        extensions = {
            _format_filter(file_type, (extension,)): extension for file_type, extension in file_types.items()
        }
        suggestion = self._get_last_directory() / re.sub(r'[\\/:*?"<>|]', "", stem.strip() or "Untitled")
        name, selected_filter = QFileDialog.getSaveFileName(
            self.owner, title, str(suggestion), ";;".join(extensions)
        )
        if not name:
            return None
        path = Path(name)
        if path.suffix.lower() not in extensions.values():
            path = Path(name + extensions.get(selected_filter, next(iter(file_types.values()))))
            message = f"{path.name} already exists. Replace it?"
            buttons = {Button.No: "&No", Button.Yes: "&Yes"}
            if path.exists() and self.prompt("Replace file", message, buttons) != Button.Yes:
                return None
        self.save_directory(path)
        return path

    def save_directory(self, file: Path) -> None:
        self.settings.setValue("folder", str(file.absolute().parent))

    def _get_last_directory(self) -> Path:
        return Path(self.settings.get_text("folder") or Path.cwd())


def _format_filter(file_type: str, extensions: Iterable[str]) -> str:
    return f"{file_type} ({' '.join(f'*{extension}' for extension in extensions)})"
