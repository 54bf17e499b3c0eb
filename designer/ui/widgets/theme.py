"""Colours, for the window and for pictures.

Marks take their hues from Okabe and Ito's palette, which stays distinct under colour blindness. Walls are
violet, so that a traced wall stands out from the black or grey line of the floor plan under it.
Service areas leave orange to the weak spot.
"""

from dataclasses import dataclass

from PySide6.QtGui import QColor, QGuiApplication


@dataclass(frozen=True)
class Theme:
    """Each colour is `#rrggbb`.

    `background` fills the canvas, `panel` the window, and `card` raised surfaces.
    """

    dark: bool
    background: str
    panel: str
    card: str
    border: str
    grid: str
    text: str
    muted: str
    accent: str
    on_accent: str
    good: str
    bad: str
    link: str
    sensor: str
    sink: str
    repeater: str
    critical: str
    cut: str
    selection: str
    jammer: str
    wall: str
    proposal: str
    areas: tuple[str, ...]
    hops: tuple[str, ...]


LIGHT = Theme(
    dark=False,
    background="#fdfdfe",
    panel="#f1f3f6",
    card="#ffffff",
    border="#d0d6de",
    grid="#eaedf2",
    text="#1b2430",
    muted="#5a6675",
    accent="#0068a5",
    on_accent="#ffffff",
    good="#00785a",
    bad="#b34700",
    link="#9aa7b6",
    sensor="#475569",
    sink="#0072b2",
    repeater="#f0e442",
    critical="#e69f00",
    cut="#d55e00",
    selection="#009e73",
    jammer="#b0124f",
    wall="#8570cc",
    proposal="#b5538b",
    areas=("#0072b2", "#009e73", "#aa4499", "#8f8f1f", "#3aa8e6", "#882244", "#5b3fc4"),
    hops=("#35b779", "#1f9a8a", "#2878b5", "#3b4fb8", "#7a2fa8", "#b0216e"),
)

DARK = Theme(
    dark=True,
    background="#14181e",
    panel="#1e242c",
    card="#272f39",
    border="#3c4653",
    grid="#1f252d",
    text="#e6ebf1",
    muted="#a0acba",
    accent="#56b4e9",
    on_accent="#0b1b26",
    good="#4cd3a8",
    bad="#ff9a57",
    link="#5b6979",
    sensor="#c2ccd8",
    sink="#56b4e9",
    repeater="#f0e442",
    critical="#e69f00",
    cut="#ff7f35",
    selection="#35d0a2",
    jammer="#ff6b9d",
    wall="#b197fc",
    proposal="#e59bc4",
    areas=("#56b4e9", "#3fcf9a", "#e388d6", "#cfd05a", "#b9eef2", "#f2788f", "#9a8cff"),
    hops=("#d4ee6b", "#62d88a", "#3cc3d0", "#6c9cff", "#b583f5", "#f272b6"),
)


def get_current_theme() -> Theme:
    """Return the theme of the running application."""
    return DARK if QGuiApplication.palette().window().color().lightness() < 128 else LIGHT


def blend_colours(base: str, colour: str, fraction: float) -> str:
    """Return an opaque mix. Qt paints some backgrounds twice, which a translucent colour would reveal."""
    channels = zip(bytes.fromhex(base[1:]), bytes.fromhex(colour[1:]), strict=True)
    return "#" + bytes(round(one + (other - one) * fraction) for one, other in channels).hex()


def with_opacity(colour: str, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result
