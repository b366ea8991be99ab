"""The `problem` section of a job, which each family extends with its own fields."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel

from cutstream_core.protocols import Problem, Study
from cutstream_core.settings import Settings
from cutstream_problems.io.fields import NamedFile, Section
from cutstream_problems.io.files import Files


@dataclass(frozen=True)
class Context:
    """What a family needs to load a problem."""

    files: Files
    settings: Settings
    warn: Callable[[str], None]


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
