"""YAML or JSON text as plain lists, dictionaries and text, within limits."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import yaml

from cutstream_core.errors import InputError
from cutstream_problems.io.tables.spelling import folded, shown

MAX_JSON_CHARACTERS = 64_000_000
MAX_YAML_CHARACTERS = 4_000_000
MAX_NESTING = 32
MAX_REPEATED = 1_000_000
"""The number of values and characters that a job's aliases may repeat, all together."""
TOO_DEEP = f"lists and mappings are nested more than {MAX_NESTING} deep"

Location = tuple[str | int, ...]
"""The keys and list positions that lead to a value."""

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_STANDARD = "tag:yaml.org,2002:"
_TEXT_TAGS = {"!", f"{_STANDARD}str"}
_TAGS = {None, *_TEXT_TAGS, *(_STANDARD + name for name in ("int", "float", "bool", "null", "seq", "map"))}
_NULLS = {"", "~", "null", "Null", "NULL"}


class Unquoted(str):
    """Text without quotes, which is a number, a truth value or a name according to the field that it fills."""


def load_document(text: str, file: str | None) -> object:
    """Return what the text holds, with unquoted YAML scalars as `Unquoted`."""
    text = text.removeprefix("\ufeff")
    json_fault = None
    if text.lstrip().startswith("{") and len(text) <= MAX_JSON_CHARACTERS:
        try:
            return json.loads(text, object_pairs_hook=_without_duplicates)
        except json.JSONDecodeError as error:
            json_fault = InputError(f"is not valid JSON: {error.msg}", file, error.lineno)
        except (ValueError, RecursionError) as error:
            # The YAML reader meets the same fault, and knows its line.
            json_fault = InputError(TOO_DEEP if isinstance(error, RecursionError) else str(error), file)
    if len(text) > MAX_YAML_CHARACTERS:
        limits = f"{MAX_YAML_CHARACTERS:,} characters of YAML or {MAX_JSON_CHARACTERS:,} of JSON"
        raise json_fault or InputError(f"a job may hold at most {limits}; put large tables in files", file)
    try:
        return _Builder(yaml.parse(text, _LOADER), file).document()
    except (yaml.YAMLError, UnicodeError) as error:
        is_json = text.lstrip().removeprefix("{").lstrip().startswith('"')
        raise (json_fault if json_fault and is_json else _syntax_fault(error, text, file)) from error


def line_of(text: str, location: Sequence[str | int]) -> int | None:
    """Return the line of a value in text that `load_document` has read, or of the nearest section that holds it."""
    if len(text) > MAX_YAML_CHARACTERS:
        return None
    try:
        node = yaml.compose(text.removeprefix("\ufeff"), _LOADER)
    except (yaml.YAMLError, UnicodeError, RecursionError):
        return None
    line = None
    for step in location:
        if isinstance(node, yaml.MappingNode):
            alike = [pair for pair in node.value if folded(str(pair[0].value)) == folded(str(step))]
            if not alike:
                break
            marked, node = next((pair for pair in alike if pair[0].value == step), alike[0])
        elif isinstance(node, yaml.SequenceNode) and isinstance(step, int) and step < len(node.value):
            marked = node = node.value[step]
        else:
            break
        line = marked.start_mark.line + 1
    return line


def _without_duplicates(pairs: list[tuple[str, object]]) -> dict[str, object]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise ValueError(f"{shown(Counter(key for key, _ in pairs).most_common(1)[0][0])} is given twice")
    return mapping


def _syntax_fault(error: Exception, text: str, file: str | None) -> InputError:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        lines = enumerate(text.split("\n"), 1)
        line = next((number for number, row in lines if yaml.reader.Reader.NON_PRINTABLE.search(row)), None)
        return InputError("holds a control character, so it is not a YAML or JSON job", file, line)
    mark, opening = error.problem_mark, error.context_mark
    written = "".join(text.split("\n")[mark.line : mark.line + 1])
    cause = f"is not valid YAML: {error.problem}"
    if "nesting depth" in cause:
        cause = TOO_DEEP
    elif "\t" in written[: mark.column + 1]:
        cause += "; indent with spaces, not tabs"
    elif "\u00a0" in "".join(text.split("\n")[max(mark.line - 1, 0) : mark.line + 1]):
        cause += "; replace the non-breaking spaces on this line or the one above with plain ones"
    elif "\\" in written and '"' in written:
        cause += "; write a path with / or in single quotes"
    elif "mapping values" in cause:
        cause += "; check the indentation, and quote text that holds a colon"
    elif opening and opening.line != mark.line:
        cause += f" {error.context} that starts on line {opening.line + 1}"
    return InputError(cause, file, mark.line + 1)


@dataclass
class _Builder:
    """Builds values from the parser's events, so that no limit is checked too late and no tag builds an object."""

    events: Iterator[Any]
    file: str | None
    anchors: dict[str, tuple[object, int]] = field(default_factory=dict)
    size: int = 0
    repeated: int = 0

    def document(self) -> object:
        found = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, 1)
                if found is not None and value is not None:
                    raise self._fault("a second document starts here, and a job file holds one", event)
                found = value if found is None else found
        return found

    def _value(self, event: Any, depth: int) -> object:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if event.tag not in _TAGS:
            raise self._fault(f"the tag {shown(event.tag.replace(_STANDARD, '!!'))} is not allowed in a job", event)
        size_before = self.size
        self.size += 1
        value: object
        if isinstance(event, yaml.ScalarEvent):
            self.size += len(event.value)
            is_text = event.tag in _TEXT_TAGS or (event.style and event.tag is None)
            value = event.value if is_text else None if event.value in _NULLS else Unquoted(event.value)
        elif depth > MAX_NESTING:
            raise self._fault(TOO_DEEP, event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._children()]
        else:
            value = self._mapping(depth)
        if event.anchor:
            self.anchors[event.anchor] = value, self.size - size_before
        return value

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def _alias(self, event: Any) -> object:
        if event.anchor not in self.anchors:
            raise self._fault(f"*{event.anchor} names no earlier anchor; quote text that starts with *", event)
        value, size = self.anchors[event.anchor]
        self.size += size
        self.repeated += size
        if self.repeated > MAX_REPEATED:
            raise self._fault(f"aliases repeat more than {MAX_REPEATED:,} values and characters", event)
        return value

    def _mapping(self, depth: int) -> dict[str, object]:
        own: dict[str, object] = {}
        merged: dict[str, object] = {}
        previous_end = None
        for key_event in self._children():
            key = self._value(key_event, depth + 1)
            key = key_event.value if isinstance(key_event, yaml.ScalarEvent) else key
            if not isinstance(key, str):
                raise self._fault("a key must be text", key_event)
            value_event = next(self.events)
            value = self._value(value_event, depth + 1)
            if key in own:
                raise self._fault(f"{shown(key)} is given twice", key_event)
            if value is None and key[:1].isdigit() and previous_end == key_event.start_mark.index - 1:
                cause = f"the comma before {shown(key)} splits a number; use a decimal point and no separators"
                raise self._fault(cause, key_event)
            previous_end = value_event.end_mark.index
            if key == "<<" and key_event.start_mark.index + 2 == key_event.end_mark.index:
                merged = self._merged(value, key_event) | merged
            else:
                own[str(key)] = value
        return merged | own

    def _merged(self, value: object, event: Any) -> dict[str, object]:
        merged: dict[str, object] = {}
        for mapping in reversed(value) if isinstance(value, list) else [value]:
            if not isinstance(mapping, dict):
                raise self._fault("<< merges only mappings", event)
            merged |= mapping
        return merged

    def _fault(self, cause: str, event: Any) -> InputError:
        return InputError(cause, self.file, event.start_mark.line + 1)
