"""Fits what a person typed to the types of the fields that it fills, ahead of validation."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cached_property
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from cutstream_problems.io.tables.spelling import folded, read_number, read_truth, shown
from cutstream_problems.jobs.text import MAX_NESTING, TOO_DEEP, Location, Unquoted


class FieldFault(Exception):
    """A fault at a place in a job, before its file and line are known."""

    def __init__(self, cause: str, location: Location) -> None:
        super().__init__(cause, location)
        self.cause = cause
        self.location = location


@dataclass(frozen=True)
class Expected:
    """The types that may stand at one place in a job, with unions taken apart."""

    options: tuple[Any, ...]

    @classmethod
    def of(cls, annotations: Iterable[Any]) -> "Expected":
        return cls(tuple(option for annotation in annotations for option in _options(annotation)))

    @cached_property
    def fields(self) -> dict[str, "Expected"]:
        """The fields of every section that may stand here, by the names that a job uses."""
        annotations: dict[str, list[Any]] = {}
        for option in self.options:
            if get_origin(option) is None and isinstance(option, type) and issubclass(option, BaseModel):
                for name, field in option.model_fields.items():
                    annotations.setdefault(field.alias or name, []).append(field.annotation)
        return {name: Expected.of(found) for name, found in annotations.items()}

    @cached_property
    def values(self) -> "Expected":
        """What a mapping with keys of the user's choice holds."""
        return Expected.of(arguments[-1] for arguments in self._arguments(Mapping))

    @cached_property
    def items(self) -> "Expected":
        return Expected.of(item for found in self._arguments(Sequence, Set) for item in found if item is not ...)

    @cached_property
    def choices(self) -> list[object]:
        return [choice for option in self.options if get_origin(option) is Literal for choice in get_args(option)]

    @cached_property
    def scalars(self) -> set[type]:
        """Which of text, whole numbers, numbers, truth values and None may stand here."""
        plain = {option for option in self.options if option in (str, int, float, bool, NoneType)}
        return plain | {type(choice) for choice in self.choices if not isinstance(choice, str)}

    def at(self, step: str | int) -> "Expected":
        return self.items if isinstance(step, int) else self.fields.get(step, self.values)

    def _arguments(self, *containers: type) -> Iterator[tuple[Any, ...]]:
        for option in self.options:
            if isinstance(origin := get_origin(option), type) and issubclass(origin, containers):
                yield get_args(option)


def _options(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is Annotated:
        yield from _options(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for member in get_args(annotation):
            yield from _options(member)
    else:
        yield annotation


def fitted(value: object, expected: Expected, location: Location = ()) -> object:
    """Return `value` with field names in their own spelling, and text as a number only where a number is due."""
    if isinstance(value, dict | list | tuple) and len(location) >= MAX_NESTING:
        raise FieldFault(TOO_DEEP, location[:2])
    if isinstance(value, dict):
        named = with_field_names(value, () if expected.values.options else expected.fields, location)
        return {key: fitted(item, expected.at(key), (*location, key)) for key, item in named.items()}
    if isinstance(value, list | tuple):
        return [fitted(item, expected.items, (*location, index)) for index, item in enumerate(value)]
    if isinstance(value, str):
        return _from_text(_whole_text(value, location), expected, location)
    if isinstance(value, bool):
        # Validation would take true for the number 1.
        return str(value).lower() if expected.scalars and bool not in expected.scalars else value
    if isinstance(value, int | float) and str in expected.scalars and not expected.scalars & {int, float}:
        return value if expected.items.options else str(value)
    return value


def with_field_names(mapping: Mapping[Any, object], fields: Iterable[str], location: Location) -> dict[str, object]:
    """Respell keys such as `time-limit` or `Time Limit` as the field that they mean."""
    spellings = {folded(name): name for name in fields}
    named: dict[str, object] = {}
    for key, value in mapping.items():
        name = _whole_text(str(key), location)
        name = spellings.get(folded(name), name) if spellings else name
        if name in named:
            raise FieldFault(f"{shown(name)} is given twice", (*location, str(key)))
        named[name] = value
    return named


def _whole_text(text: str, location: Location) -> str:
    if not text.isascii() and re.search(r"[\ud800-\udfff]", text):
        raise FieldFault("holds half of a Unicode surrogate pair, which is not a character", location)
    return text


def _from_text(text: str, expected: Expected, location: Location) -> object:
    scalars = expected.scalars
    if not expected.options or (str in scalars and not isinstance(text, Unquoted)):
        return str(text)
    for choice in expected.choices:
        if isinstance(choice, str) and (choice == text or (str not in scalars and folded(choice) == folded(text))):
            return choice
    if scalars & {int, float} and (number := _number(text, scalars, location)) is not None:
        return number
    if bool in scalars and (truth := read_truth(text)) is not None:
        return truth
    return str(text)


def _number(text: str, scalars: set[type], location: Location) -> float | None:
    if re.fullmatch(r"[+-]?[0-9]{1,30}", text):
        return int(text)
    readings = read_number(text)
    number = readings.value
    if readings.is_ambiguous:
        if "," in text or float not in scalars:
            cause = f"{shown(text)} is ambiguous; write it with no thousands separator, and a point before decimals"
            raise FieldFault(cause, location)
        number = readings.point
    return int(number) if number is not None and int in scalars and number.is_integer() else number
