"""The `problem` section of a job, which each family extends with its own fields."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from cutstream_core.protocols import Problem, Study
from cutstream_core.settings import Settings
from cutstream_problems.files import Files


class NamedFile(str):
    """Marks text as a file's name, so that a client can find every file that a job needs."""


def _as_text(name: object) -> object:
    return str(name) if isinstance(name, PurePath) else name


FileName = Annotated[str, Field(min_length=1), BeforeValidator(_as_text), AfterValidator(NamedFile)]


@dataclass(frozen=True)
class Context:
    """What a family needs to load a problem."""

    files: Files
    settings: Settings
    warn: Callable[[str], None]


class Section(BaseModel):
    """A group of fields in a job file. A field's docstring is its description in the OpenAPI schema."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


class Spec(Section, ABC):
    """A subclass declares `kind` as a literal with a default, and an inline example in `json_schema_extra`."""

    @abstractmethod
    def load(self, context: Context) -> Problem | Study:
        """Read and check all input, and solve nothing."""

    def paths(self, files: Files) -> dict[str, Path]:
        """Return every file that `load` reads, by the name that the job gives it."""
        return {name: files.find(name) for name in _named_files(self)}


def _named_files(value: object) -> Iterator[str]:
    if isinstance(value, NamedFile):
        yield str(value)
    elif isinstance(value, BaseModel):
        yield from _named_files([item for _, item in value])
    elif isinstance(value, dict):
        yield from _named_files(list(value.values()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _named_files(item)
