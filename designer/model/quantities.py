"""Formatting of numbers, counts and α, and parsing of α."""

import math
import re
from decimal import ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction

from designer.model.errors import InputError

_DECIMAL = r"(?:\d{1,40}\.?\d{0,40}|\.\d{1,40})(?:e[+-]?\d{1,2})?"
_RATIO = re.compile(rf"\+?({_DECIMAL})(?:\s*/\s*({_DECIMAL}))?", re.IGNORECASE)
# Such a comma is ambiguous between a thousands and a decimal separator, so it is rejected.
_THOUSANDS = re.compile(r"\b[1-9]\d{0,2},\d{3}\b")
_MAX_FRACTION_LENGTH = 13  # In characters; a longer fraction is unreadable.


def format_number(value: Fraction | float, digits: int = 3) -> str:
    """Format `value` for a message: 1,200, 401.635, 0.176, 2.5e-7 or ∞."""
    if value == math.inf:
        return "∞"
    exact = Fraction(value)
    integer_digits = len(str(abs(int(exact)))) if abs(exact) >= 1 else 0
    context = Context(prec=min(integer_digits, 15) + digits, rounding=ROUND_HALF_EVEN)
    rounded = context.divide(Decimal(exact.numerator), Decimal(exact.denominator)).normalize(context)
    return f"{rounded:,f}" if -5 < rounded.adjusted() < 15 else f"{rounded:e}"


def format_ratio(value: Fraction | float) -> str:
    """Format a persistence, adding the fraction if the decimal is inexact: 0.25, or 0.176 (3/17)."""
    short = format_number(value)
    if not isinstance(value, Fraction) or _is_exact(short, value) or len(str(value)) > _MAX_FRACTION_LENGTH:
        return short
    return f"{short} ({value})"


def format_alpha(alpha: Fraction) -> str:
    """Format `alpha` exactly: 0.25 or 1/3."""
    decimal = format_number(alpha, 17)
    return decimal.replace(",", "") if _is_exact(decimal, alpha) else str(alpha)


def _is_exact(text: str, value: Fraction) -> bool:
    return Fraction(text.replace(",", "")) == value


def format_count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}" if amount == 1 else f"{amount:,} {noun}s"


def parse_alpha(text: str) -> Fraction:
    """Read a required persistence, such as 0.25, 0,25 or 1/3."""
    match = _RATIO.fullmatch(text.strip().replace(",", "."))
    if not match or Fraction(match[2] or 1) == 0 or _THOUSANDS.search(text):
        raise InputError(f'"{text}" is not a persistence: give a number of 0 or more, such as 0.25 or 1/3')
    return Fraction(match[1]) / Fraction(match[2] or 1)


def format_money(amount: Fraction | float, currency: str, digits: int = 3) -> str:
    """Format `amount` with a `currency` symbol (€) before it, or a code (CHF) after it."""
    if currency.isalpha():
        return f"{format_number(amount, digits)} {currency}"
    return f"{currency}{format_number(amount, digits)}"


def strip_bidi_controls(text: str) -> str:
    """Remove the embeddings, overrides and isolates, with which one id would reorder the text after it."""
    return re.sub("[\u202a-\u202e\u2066-\u2069]", "", text)
