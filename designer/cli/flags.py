"""Flags that follow from declared fields, so that a new rule or setting needs no change to the commands."""

from collections.abc import Iterable
from inspect import Parameter, Signature
from typing import Annotated, Any, ClassVar, Literal

from designer.cli.command import OptionGroup, option
from designer.model import parsing
from solver.fields import Choice, Field, Flag, Number


class Flags(OptionGroup):
    """A group with a flag for each of the `fields` that its subclass names."""

    __signature__: ClassVar[Signature]

    def __init_subclass__(cls, fields: Iterable[Field]) -> None:
        cls.__signature__ = Signature([_build_parameter(field) for field in fields])

    def __init__(self, **values: str | bool | None) -> None:
        vars(self).update(values)


def _build_parameter(field: Field) -> Parameter:
    text = (
        f"{field.help_text}. Give none to drop a stored one." if field.is_optional else f"{field.help_text}."
    )
    kind: Any = str
    if isinstance(field.kind, Flag):
        kind = bool
    elif isinstance(field.kind, Choice):
        names = (*field.kind.titles, "none") if field.is_optional else tuple(field.kind.titles)
        kind = Literal[names]
    # A radio parameter has no default, since its value comes from the preset.
    if field.default and isinstance(field.kind, Number | Choice):
        text += f"  [default: {parsing.format_value(field, field.default)}]"
    annotation = Annotated[kind | None, option(text, metavar=field.symbol or None)]
    return Parameter(field.name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
