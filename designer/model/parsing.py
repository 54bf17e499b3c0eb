"""Parsing and formatting of the values of declared fields."""

import math
import re
from fractions import Fraction
from typing import Any

from designer.model.errors import InputError
from designer.model.quantities import format_alpha, parse_alpha
from solver.fields import AmountOrShare, Field, Number, Ratio, Share

_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
# "1.000" means 1000 in many locales, so an integer may have at most two decimals.
_INTEGER = re.compile(r"[+-]?\d{1,15}(\.0{0,2})?|inf", re.ASCII | re.IGNORECASE)


class OutOfRange(InputError):
    """The text is not a valid value of the field's kind."""


def parse_value(field: Field, text: str, location: str | None = None) -> Any:
    """Parse `text` for `field`.

    Accepts a decimal point or comma, a fraction, and `inf` or `none` where allowed.
    """
    text = text.strip()
    if field.is_optional and text.lower() in ("", "none"):
        return None
    if isinstance(field.kind, Number | AmountOrShare) and _THOUSANDS_OR_DECIMALS.fullmatch(text):
        interpretations = f"{text.replace(',', '')} or {text.replace(',', '.')}"
        raise InputError(f'"{text}" can be read two ways: type {interpretations}', location=location)
    try:
        if isinstance(field.kind, AmountOrShare):
            text = text.replace(",", ".")
        return _parse_number(field.kind, text) if isinstance(field.kind, Number) else field.validate(text)
    except ValueError, OverflowError:
        raise OutOfRange(f'"{text}" is not {field.kind.description}', location=location) from None


def _parse_number(kind: Number, text: str) -> Any:
    text = text.replace(",", ".").replace("∞", "inf").replace("−", "-")
    if isinstance(kind, Share) and text.endswith("%"):
        return kind.convert(parse_alpha(text.removesuffix("%")) / 100)
    if isinstance(kind, Ratio):
        return kind.convert(parse_alpha(text))
    if kind.is_integer and not _INTEGER.fullmatch(text):
        raise ValueError
    # The second conversion rejects a number that underflows to 0.
    return kind.convert(kind.convert(text))


def format_value(field: Field, value: Any) -> str:
    """Format `value` so that `parse_value` restores it exactly. None and NaN give ""."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(field.kind, Share):
        percentage = format_alpha(100 * Fraction(value))
        return str(value) if "/" in percentage else f"{percentage}%"
    if isinstance(field.kind, Ratio) or isinstance(value, Fraction):
        return format_alpha(Fraction(value))
    if isinstance(field.kind, Number):
        return repr(float(value)).removesuffix(".0")
    return str(value)
