"""The widget style: Qt's Fusion style, flattened and coloured by a theme."""

from functools import cache

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFont, QGuiApplication, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication

from designer.ui.widgets.theme import DARK, LIGHT, Theme, blend_colours, get_current_theme, with_opacity

APPEARANCES = ("System", "Light", "Dark")

_STYLE_SHEET = """
QMainWindow::separator {{ background: {t.border}; width: 1px; height: 1px; }}
QMenuBar, QToolBar, QStatusBar {{ background: {t.panel}; border: none; }}
QToolBar {{ border-bottom: 1px solid {t.border}; padding: 2px 6px; spacing: 2px; }}
QToolBar::separator {{ background: {t.border}; width: 1px; margin: 5px 6px; }}
QStatusBar {{ border-top: 1px solid {t.border}; }}
QStatusBar::item {{ border: none; }}
QToolButton {{ border: 1px solid transparent; border-radius: 5px; padding: 3px; }}
QFileDialog QToolButton {{ background: {backdrop}; }}
QToolButton:hover {{ background: {hover}; }}
QToolButton:checked, QToolButton:pressed {{ background: {tint}; }}
QToolButton:focus {{ border-color: {t.accent}; }}
QToolButton[role="quiet"] {{ color: {t.accent}; padding: 1px 3px; }}
QToolButton[role="quiet"]:checked {{ background: transparent; }}
QToolButton[role="quiet"]:disabled {{ color: {t.link}; }}
QToolButton[role="tile"] {{ background: {t.card}; border-color: {t.border}; padding: 1px 5px 1px 2px; }}
QToolButton[role="tile"]:hover, QToolButton[role="tile"]:focus {{ border-color: {t.accent}; }}
QPushButton {{ background: {t.card}; border: 1px solid {t.border}; border-radius: 5px; padding: 6px 14px; }}
QPushButton:hover, QPushButton:focus {{ border-color: {t.accent}; }}
QPushButton:pressed, QPushButton:checked {{ background: {tint}; }}
QPushButton:default, QPushButton[role="primary"] {{
    background: {t.accent}; border-color: {t.accent}; color: {t.on_accent}; }}
QPushButton:default:focus, QPushButton[role="primary"]:hover, QPushButton[role="primary"]:focus {{
    border-color: {t.text}; }}
QPushButton:disabled {{ background: {t.panel}; border-color: {t.border}; color: {t.link}; }}
ValidatedLineEdit, FindBox {{
    background: {t.card}; border: 1px solid {t.border}; border-radius: 4px; padding: 2px 4px; }}
ValidatedLineEdit:focus, FindBox:focus {{ border-color: {t.accent}; }}
ValidatedLineEdit[role="error"] {{ border-color: {t.bad}; }}
QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
QCheckBox::indicator:unchecked, QAbstractItemView::indicator:unchecked {{
    width: 12px; height: 12px; border: 1px solid {t.link}; border-radius: 2px; background: {t.card}; }}
QCheckBox::indicator:unchecked:focus {{ border-color: {t.accent}; }}
QMenu {{ background: {t.card}; border: 1px solid {t.border}; padding: 4px; }}
QMenu::item {{ padding: 4px 22px 4px 10px; border-radius: 4px; }}
QMenu::item:selected {{ background: {tint}; color: {t.text}; }}
QMenu::item:disabled {{ color: {t.link}; }}
QMenu::separator {{ height: 1px; background: {t.border}; margin: 4px 6px; }}
QSlider {{ min-height: 20px; }}
QSlider::groove:horizontal {{ height: 4px; border-radius: 2px; background: {t.border}; }}
QSlider::sub-page:horizontal {{ border-radius: 2px; background: {t.accent}; }}
QSlider::handle:horizontal {{
    width: 12px; margin: -6px 0; border-radius: 8px; border: 2px solid {t.accent}; background: {t.card}; }}
QSlider::handle:horizontal:hover, QSlider::handle:horizontal:focus {{ background: {t.accent}; }}
QSlider::sub-page:horizontal:disabled {{ background: {t.border}; }}
QSlider::handle:horizontal:disabled {{ border-color: {t.border}; }}
QProgressBar[role="busy"] {{ border: none; background: {t.border}; max-height: 4px; }}
QProgressBar[role="busy"]::chunk {{ background: {t.accent}; }}
QTabWidget::pane {{ border: none; border-top: 1px solid {t.border}; }}
QTabBar::tab {{ padding: 5px 14px; color: {t.muted}; border: none; border-bottom: 2px solid transparent; }}
QTabBar::tab:selected {{ color: {t.text}; border-bottom-color: {t.accent}; }}
QTabBar::tab:hover, QTabBar::tab:focus {{ background: {hover}; }}
QTableView {{ border: none; gridline-color: {t.grid}; selection-background-color: {tint}; }}
QTableView::item {{ border: none; padding: 0 4px; }}
QTableView::item:selected {{ background: {tint}; color: {t.text}; }}
QScrollBar {{ background: transparent; border: none; }}
QScrollBar:vertical {{ width: 11px; }}
QScrollBar:horizontal {{ height: 11px; }}
QScrollBar::handle {{ background: {t.link}; border-radius: 3px; margin: 2px; }}
QScrollBar::handle:vertical {{ min-height: 24px; }}
QScrollBar::handle:horizontal {{ min-width: 24px; }}
QScrollBar::handle:hover {{ background: {t.muted}; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QAbstractScrollArea::corner {{ border: none; }}
QHeaderView::section {{
    background: {t.panel}; color: {t.muted}; border: none; border-bottom: 1px solid {t.border};
    padding: 3px 6px; }}
QFrame[role="card"] {{ background: {t.card}; border: 1px solid {t.border}; border-radius: 7px; }}
QFrame[role="strip"] {{ border: none; border-bottom: 1px solid {t.border}; }}
QFrame[role="offer"] {{ background: {hover}; border: none; border-bottom: 1px solid {t.border}; }}
QListWidget[role="links"] {{ border: none; background: transparent; outline: none; }}
QListWidget[role="links"]::item {{ color: {t.accent}; padding: 1px 2px; border-radius: 3px; }}
QListWidget[role="links"]::item:hover {{ background: {hover}; }}
QListWidget[role="links"]::item:selected {{ background: {hover}; }}
QListWidget[role="links"]::item:selected:focus {{ background: {tint}; }}
QLabel[role="violation"] {{ color: {t.bad}; }}
QLabel[role="violation"]:hover, QLabel[role="violation"]:focus {{ background: {hover}; }}
QLabel[role="link"] {{ color: {t.accent}; }}
QLabel[role="link"]:hover, QLabel[role="link"]:focus {{ background: {hover}; }}
QLabel[role="heading"] {{ font-weight: 600; }}
QLabel[role="hint"] {{ color: {t.muted}; }}
QLabel[role="error"] {{ color: {t.bad}; }}
QLabel[role="good"] {{ color: {t.good}; font-weight: 600; }}
QLabel[role="bad"] {{ color: {t.bad}; font-weight: 600; }}
QLabel[role="figure"] {{ font-size: 17pt; font-weight: 600; }}
QToolTip {{ background: {t.card}; color: {t.text}; border: 1px solid {t.border}; padding: 4px; }}
"""


def apply_appearance(appearance: str) -> None:
    """Style the application for `appearance`, which is one of `APPEARANCES`."""
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    system_is_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    theme = {"Light": LIGHT, "Dark": DARK}.get(appearance, DARK if system_is_dark else LIGHT)
    hover, tint = (blend_colours(theme.card, theme.accent, fraction) for fraction in (0.12, 0.24))
    # The arrows of Qt's own file dialog are black in any theme.
    backdrop = theme.muted if theme.dark else "transparent"
    sheet = _STYLE_SHEET.format(t=theme, hover=hover, tint=tint, backdrop=backdrop)
    if application.styleSheet() != sheet:
        if not application.styleSheet():
            application.setStyle("Fusion")
        application.setPalette(_create_palette(theme))
        application.setStyleSheet(sheet)


def _create_palette(theme: Theme) -> QPalette:
    role, palette = QPalette.ColorRole, QPalette(QColor(theme.card), QColor(theme.panel))
    colours = {
        theme.text: (role.WindowText, role.Text, role.ButtonText, role.ToolTipText),
        theme.card: (role.Base, role.ToolTipBase),
        theme.panel: (role.AlternateBase,),
        theme.muted: (role.PlaceholderText,),
        theme.accent: (role.Highlight, role.Link, role.Accent),
    }
    for colour, roles in colours.items():
        for each in roles:
            palette.setColor(each, QColor(colour))
    palette.setColor(role.HighlightedText, QColor(theme.on_accent))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, with_opacity(theme.muted, 0.7))
    return palette


def create_icon(path: str) -> QIcon:
    """Create an icon in the theme's colours from SVG `path` data on a 24 by 24 grid."""
    theme, icon = get_current_theme(), QIcon()
    for mode, colour in ((QIcon.Mode.Normal, theme.text), (QIcon.Mode.Disabled, theme.link)):
        drawing = QSvgRenderer(
            f'<svg viewBox="0 0 24 24"><path d="{path}" fill="none" stroke="{colour}" stroke-width="1.7" '
            'stroke-linecap="round" stroke-linejoin="round"/></svg>'.encode()
        )
        for side in (18, 36, 72):
            pixmap = QPixmap(side, side)
            pixmap.fill(Qt.GlobalColor.transparent)
            with QPainter(pixmap) as painter:
                drawing.render(painter)
            icon.addPixmap(pixmap, mode)
    return icon


@cache
def get_print_font(size: int, bold: bool = False) -> QFont:
    font = QFont()
    font.setPixelSize(size)
    font.setBold(bold)
    # Hinting would round each letter's width to a whole point.
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    # A search of the PDF for "office" would not find it with its letters joined.
    font.setFeature(QFont.Tag("liga"), 0)
    return font
