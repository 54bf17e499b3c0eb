"""Settings that persist between sessions. If their directory is not writable, they are not saved."""

from pathlib import Path

from PySide6.QtCore import QByteArray, QObject, QSettings

_MAX_RECENT = 8


class Preferences(QSettings):
    """Each getter falls back on a default, since the file may be damaged or from another version."""

    def __init__(self, directory: Path, parent: QObject) -> None:
        super().__init__(str(directory / "window.ini"), QSettings.Format.IniFormat, parent)

    def get_text(self, key: str, default: str = "") -> str:
        value = self.value(key)
        return value if isinstance(value, str) else default

    def get_flag(self, key: str, default: bool) -> bool:
        return {"true": True, "false": False}.get(str(self.value(key)).lower(), default)

    def get_bytes(self, key: str) -> QByteArray:
        value = self.value(key)
        return value if isinstance(value, QByteArray) else QByteArray()

    def get_recent_files(self) -> list[Path]:
        # An INI file gives a list of one back as a plain string.
        value = self.value("recent")
        return [
            Path(name) for name in (value if isinstance(value, list) else [value]) if isinstance(name, str)
        ]

    def add_recent_file(self, path: Path) -> None:
        paths = dict.fromkeys([path.absolute(), *self.get_recent_files()])
        self.setValue("recent", [str(each) for each in paths][:_MAX_RECENT])
