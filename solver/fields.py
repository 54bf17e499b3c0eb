"""Declarations of attributes, settings and rules: value type, range, default and title.

Validation, flags, forms, files and sweep columns all read these declarations. This module does not import
NumPy, so that a command prints its help quickly.
"""

import dataclasses
import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cache
from numbers import Rational
from typing import Any

FLOAT_MAX = sys.float_info.max

# Exceeds the float range, but keeps "1e999999999" from exhausting memory.
_MAX_EXPONENT = 1000


def parse_exact(value: object) -> Fraction | float:
    """Parse `value` as the decimal that was written, so the float 0.1 is 1/10.

    Accepts "1/3" and "inf" too.
    """
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    text = str(value)
    try:
        if "/" in text:
            return Fraction(text)
        decimal = Decimal(text)
        if decimal == math.inf:
            return math.inf
        if abs(decimal.adjusted()) <= _MAX_EXPONENT:
            return Fraction(decimal)
    except ArithmeticError, ValueError:
        pass
    raise ValueError(f"{text!r} is not a usable number")


@dataclass(frozen=True)
class Number:
    """A number from `minimum` to `maximum`. Infinity is allowed only if `maximum` is infinite.

    `is_positive` excludes 0. `noun` names the quantity in error messages.
    """

    minimum: float = 0
    maximum: float = FLOAT_MAX
    is_positive: bool = False
    is_integer: bool = False
    unit: str = ""
    noun: str = "number"

    def contains(self, values: Any) -> Any:
        """Return whether `values` is in range, elementwise for an array. NaN is out of range."""
        inside = (values >= self.minimum) & (values <= self.maximum)
        if self.is_positive:
            inside = inside & (values > 0)
        if self.is_integer:
            inside = inside & _is_integer(values)
        return inside

    @property
    def description(self) -> str:
        """The range as a phrase, such as "an integer of 1 or more"."""
        noun = f"whole {self.noun}" if self.is_integer else self.noun
        upper_bound = f"{_format_bound(self.maximum)} {self.unit}".strip()
        if self.maximum < FLOAT_MAX and self.is_positive:
            return f"a {noun} above 0 and up to {upper_bound}"
        if self.maximum < FLOAT_MAX:
            return f"a {noun} from {_format_bound(self.minimum)} to {upper_bound}"
        if self.minimum == -FLOAT_MAX:
            return f"a finite {noun}"
        span = "above 0" if self.is_positive else f"of {_format_bound(self.minimum)} or more"
        if self.is_integer:
            return f"a {noun} {span}"
        return f"a {noun} {span}, or inf" if self.maximum == math.inf else f"a {noun} {span}, and finite"

    def convert(self, value: object) -> Any:
        """Return `value` as an int if `is_integer`, else as a float. Raises ValueError if out of range."""
        number = self._parse_in_range(value)
        return int(number) if self.is_integer and number != math.inf else float(number)

    def _parse_in_range(self, value: object) -> Fraction | float:
        number = parse_exact(value)
        if isinstance(value, bool) or not self.contains(number):
            raise ValueError
        return number


@dataclass(frozen=True)
class Ratio(Number):
    """A number that is stored as an exact fraction, such as α."""

    def convert(self, value: object) -> Fraction:
        return Fraction(self._parse_in_range(value))


@dataclass(frozen=True)
class Share(Ratio):
    """An exact fraction from 0 to 1, which may be written as a percentage."""

    maximum: float = 1
    noun: str = "share"

    @property
    def description(self) -> str:
        span = "above 0 and up to 1" if self.is_positive else "from 0 to 1"
        return f"a share {span}, such as 0.95 or 95%"

    def convert(self, value: object) -> Fraction:
        if isinstance(value, str) and value.endswith("%"):
            value = parse_exact(value.removesuffix("%")) / 100
        return super().convert(value)


@dataclass(frozen=True)
class Flag:
    description = "True or False"

    def convert(self, value: object) -> bool:
        if value not in (True, False):
            raise ValueError
        return bool(value)


@dataclass(frozen=True)
class Choice:
    """An enumeration. `titles` maps each value to its label in the window."""

    titles: Mapping[str, str] = dataclasses.field(hash=False)

    @property
    def description(self) -> str:
        return f"one of {', '.join(self.titles)}"

    def convert(self, value: object) -> str:
        if not isinstance(value, str) or value not in self.titles:
            raise ValueError
        return value


@dataclass(frozen=True)
class Text:
    description = "text"

    def convert(self, value: object) -> str:
        if not isinstance(value, str):
            raise ValueError
        return value


@dataclass(frozen=True)
class AmountOrShare:
    """An exact amount, or a percentage of some total. A percentage stays a string, such as "5%"."""

    description = "a number of 0 or more, or a share such as 5%"

    def convert(self, value: object) -> Fraction | str:
        if isinstance(value, str) and value.strip().endswith("%"):
            per_cent = value.strip().removesuffix("%").strip()
            Share().convert(f"{per_cent}%")
            return f"{per_cent}%"
        return Ratio().convert(value)


Kind = Number | Flag | Choice | Text | AmountOrShare


@dataclass(frozen=True)
class Field:
    """One attribute, setting or rule. It is optional if its `default` is None.

    `title` is its label in a form. `help_text` is its tooltip and its flag's help, with `symbol` as the
    metavar. `placeholder` describes the value None. `file_range` is a wider range that imported files may
    use.
    """

    name: str
    kind: Kind
    default: Any
    title: str
    help_text: str
    symbol: str = ""
    placeholder: str = ""
    file_range: Number | None = None

    @property
    def is_optional(self) -> bool:
        return self.default is None

    @property
    def range(self) -> Number:
        assert isinstance(self.kind, Number)
        return self.kind

    def validate(self, value: object) -> Any:
        """Return `value` converted to the field's type. Raises a ValueError that names the field."""
        if value is None and self.is_optional:
            return None
        try:
            return self.kind.convert(value)
        except ValueError:
            shown = repr(value) if isinstance(self.kind, Choice) else value
            raise ValueError(f"{self.name} must be {self.kind.description}, not {shown!s}") from None


def declare(field: Field, **metadata: Any) -> Any:
    """Return a dataclass field that carries `field` in its metadata and has its default."""
    return dataclasses.field(default=field.default, metadata={"field": field, **metadata})


@cache
def get_declared_fields(record: type) -> Mapping[str, Field]:
    """Return the fields that the dataclass `record` declares, by member name."""
    members = dataclasses.fields(record)
    return {member.name: member.metadata["field"] for member in members if "field" in member.metadata}


def _is_integer(values: Any) -> Any:
    if isinstance(values, int | float | Fraction):
        return values == math.inf or values % 1 == 0
    return values.round() == values


def _format_bound(value: float) -> str:
    return f"{value:,g}".replace("e+", "e") if abs(value) > 1e9 or value % 1 else f"{value:,.0f}"
