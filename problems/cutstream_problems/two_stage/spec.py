"""The fields of a `two-stage` job."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from cutstream_problems.files import Files
from cutstream_problems.formats.smps import find_smps, read_smps
from cutstream_problems.spec import Context, FileName, Spec
from cutstream_problems.two_stage.information import AppraisedProblem
from cutstream_problems.two_stage.problem import TwoStageProblem


class TwoStageSpec(Spec):
    """Decide now, and correct the plan in each scenario at a cost."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"kind": "two-stage", "smps": ["plan.cor", "plan.tim", "plan.sto"]}]}
    )

    kind: Literal["two-stage"] = "two-stage"
    smps: FileName | Annotated[list[FileName], Field(min_length=1, max_length=3)]
    """The core, time and stoch files in any order, or a folder that holds them, or a .smps file that lists them."""
    information: bool = False
    """Whether to report the value of the stochastic solution and of perfect information too."""

    def load(self, context: Context) -> TwoStageProblem:
        kind = AppraisedProblem if self.information else TwoStageProblem
        return kind.of(read_smps(*self._smps_files(context.files), context.warn), context.settings)

    def _smps_files(self, files: Files) -> tuple[Path, Path, Path]:
        names = [self.smps] if isinstance(self.smps, str) else self.smps
        return find_smps(
            [files.find(name) for name in names], lambda name: files.find(str(Path(names[0]).parent / name))
        )

    def paths(self, files: Files) -> dict[str, Path]:
        named = super().paths(files)
        return {**named, **{path.name: path for path in self._smps_files(files) if path not in named.values()}}
