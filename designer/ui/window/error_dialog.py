"""The dialog for an internal error."""

import sys
import traceback
from types import TracebackType

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QMessageBox

from designer.model.errors import InputError
from designer.ui.state.autosave import Autosave
from designer.ui.widgets.controls import create_message_box
from designer.ui.widgets.dialogs import Dialogs


class ExceptionReporter(QObject):
    """Replaces `sys.excepthook`. The design stays open, and is autosaved immediately."""

    _raised = Signal(object)

    def __init__(self, autosave: Autosave, dialogs: Dialogs) -> None:
        super().__init__(dialogs)
        self._autosave, self._dialogs = autosave, dialogs
        self._seen: set[str] = set()
        # The exception may be raised during painting, when no dialog may open.
        self._raised.connect(self._show_exception, Qt.ConnectionType.QueuedConnection)

    def __call__(self, kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        if not isinstance(error, InputError):
            sys.__excepthook__(kind, error, trace)
        self._raised.emit(error)

    def _show_exception(self, error: BaseException) -> None:
        if isinstance(error, InputError):
            self._dialogs.show_error(error)
            return
        # An exception that recurs on every repaint must not prevent saving.
        location = "".join(traceback.format_tb(error.__traceback__)[-1:])
        if location in self._seen:
            self._dialogs.show_status("The same unexpected error happened again. Save your design.")
            return
        self._seen.add(location)
        self._autosave.save_now()
        cause = "ran out of memory" if isinstance(error, MemoryError) else "met an unexpected error"
        advice = "Your design is still open. Save it, and include the details if you report this."
        text = f"Sinkplan {cause}.\n\n{advice}"
        box = create_message_box(self._dialogs.owner, QMessageBox.Icon.Critical, "Unexpected error", text)
        box.setDetailedText("".join(traceback.format_exception(error)))
        box.open()
