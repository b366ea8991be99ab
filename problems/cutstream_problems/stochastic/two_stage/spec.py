"""The fields of a `two-stage` job."""

import re
from abc import abstractmethod
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, InstanceOf, model_validator

from cutstream_core.errors import InputError
from cutstream_problems.io.fields import FileName
from cutstream_problems.io.files import Files
from cutstream_problems.io.formats.mps import read_model
from cutstream_problems.io.tables import TableSource, read_table
from cutstream_problems.jobs.spec import Context, Spec
from cutstream_problems.stochastic.program import TwoStageProgram
from cutstream_problems.stochastic.sources.models import NamedModel, from_blocks, from_models
from cutstream_problems.stochastic.sources.naming import FirstStage, checked_probabilities
from cutstream_problems.stochastic.sources.scenario_table import from_table
from cutstream_problems.stochastic.sources.smps import find_smps, read_smps
from cutstream_problems.stochastic.two_stage.cvar import Cvar, CvarProblem
from cutstream_problems.stochastic.two_stage.information import AppraisedProblem
from cutstream_problems.stochastic.two_stage.problem import TwoStageProblem


class _TwoStageOptions(Spec):
    kind: Literal["two-stage"] = "two-stage"
    cvar: Cvar | None = None
    """Weigh the worst outcomes beside the mean."""
    information: bool = False
    """Whether to report the value of the stochastic solution and of perfect information too."""

    def load(self, context: Context) -> TwoStageProblem:
        if self.cvar and self.information:
            raise InputError("compares expected values, so it cannot go with `cvar`", place="problem.information")
        problem = (AppraisedProblem if self.information else TwoStageProblem).of(self.read(context), context.settings)
        for remark in problem.remarks():
            context.warn(remark)
        return CvarProblem(problem, self.cvar) if self.cvar else problem

    @abstractmethod
    def read(self, context: Context) -> TwoStageProgram: ...


class TwoStageInMemory(_TwoStageOptions):
    """A program that was built in Python."""

    program: InstanceOf[TwoStageProgram] = Field(repr=False)
    warnings: tuple[str, ...] = ()

    def read(self, context: Context) -> TwoStageProgram:
        for warning in self.warnings:
            context.warn(warning)
        return self.program


class TwoStageSpec(_TwoStageOptions):
    """Decide now, and correct the plan in each scenario at a cost."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"kind": "two-stage", "smps": ["plan.cor", "plan.tim", "plan.sto"]}]}
    )

    smps: FileName | Annotated[list[FileName], Field(min_length=1, max_length=3)] | None = None
    """The core, time and stoch files in any order, or a folder that holds them, or a .smps file that lists them."""
    model: FileName | None = None
    """One MPS or LP file. Without `scenarios`, the blocks that only the first stage connects are found."""
    scenarios: TableSource | None = None
    """A row per scenario, and a column per number of `model` that varies."""
    models: FileName | Annotated[list[FileName], Field(min_length=1)] | None = None
    """One MPS or LP file per scenario, as a list or as a pattern such as scenario*.mps."""
    probabilities: list[float] | None = None
    """One for each of `models`, in their order; equal unless given."""
    first_stage: str | list[str] | None = None
    """The columns that are decided now, by name or by pattern."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if sum(source is not None for source in (self.smps, self.model, self.models)) != 1:
            raise ValueError("needs exactly one of `smps`, `model` and `models`")
        if (self.smps is None) == (self.first_stage is None):
            raise ValueError("`first_stage` is needed with `model` or `models`, and only there")
        if (self.scenarios is not None and self.model is None) or (self.probabilities and self.models is None):
            raise ValueError("`scenarios` goes with `model`, and `probabilities` with `models`")
        return self

    def read(self, context: Context) -> TwoStageProgram:
        files, warn = context.files, context.warn
        if self.first_stage is None:
            return read_smps(*self._smps_files(files), warn)
        first_stage = FirstStage(self.first_stage, "problem.first_stage")
        if self.model is None:
            scenarios = [_named_model(path, context) for path in self._model_files(files).values()]
            given = None if self.probabilities is None else np.array(self.probabilities)
            probabilities = checked_probabilities(
                given, len(scenarios), warn, lambda cause: InputError(cause, place="problem.probabilities")
            )
            return from_models(scenarios, first_stage, probabilities)
        if self.scenarios is None:
            return from_blocks(_named_model(files.find(self.model), context), first_stage)
        table = read_table(self.scenarios, files, "problem.scenarios")
        return from_table(read_model(files.find(self.model), warn), first_stage, table, warn)

    def paths(self, files: Files) -> dict[str, Path]:
        if self.models is not None:
            return self._model_files(files)
        named = super().paths(files)
        listed = self._smps_files(files) if self.smps else ()
        return {**named, **{path.name: path for path in listed if path not in named.values()}}

    def _smps_files(self, files: Files) -> tuple[Path, Path, Path]:
        names = [self.smps] if isinstance(self.smps, str) else self.smps or []
        return find_smps(
            [files.find(name) for name in names], lambda name: files.find(str(Path(names[0]).parent / name))
        )

    def _model_files(self, files: Files) -> dict[str, Path]:
        if isinstance(self.models, str):
            return {name: files.find(name) for name in sorted(files.matching(self.models), key=_natural_order)}
        names = self.models or []
        if len(set(names)) < len(names):
            raise InputError("lists a file twice", place="problem.models")
        return {name: files.find(name) for name in names}


def _named_model(path: Path, context: Context) -> NamedModel:
    read = read_model(path, context.warn)
    return NamedModel(path.name, read.model, read.sense)


def _natural_order(name: str) -> list[tuple[str, int]]:
    """Put scenario2 before scenario10."""
    return [(text, int(digits or 0)) for text, digits in re.findall(r"(\D*)(\d{0,18})", name)]
