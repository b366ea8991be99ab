"""Gives each peer a case in the form that it takes, and runs it under a limit."""

import re
import shutil
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path

from benchmarks.harness import Run, measure, module

TITLES = {
    "highs": "HiGHS",
    "simplex": "HiGHS simplex",
    "ipx": "HiGHS IPX",
    "hipo": "HiGHS HiPO",
    "scip": "SCIP Benders",
    "mpi-sppy": "mpi-sppy",
}
HIPO = Path(sys.prefix) / "hipo"
"""Where `make bench` puts a highspy with the HiPO solver, apart from the one that Cutstream runs on."""
OVERRUN_SECONDS = 1.5
"""How long past its limit a peer gets to report its bounds."""
WRITING_SECONDS = 120
SHARED_MEMORY_MPI = {"MPIR_CVAR_CH4_NETMOD": "ucx", "UCX_TLS": "self,sm", "OMP_NUM_THREADS": "1"}
"""With MPICH's forking launcher, these keep the ranks off the network."""


class Unsuited(Exception):
    """The peer cannot take the case."""


class Peers:
    """Preparing a peer's input is not timed."""

    def __init__(self, inputs: Sequence[Path], gap: float, scratch: Path) -> None:
        self._inputs = inputs
        self._gap = gap
        self._scratch = scratch

    def run(self, peer: str, limit: float) -> Run:
        if peer == "mpi-sppy":
            return self._mpi_sppy(limit)
        if peer == "scip":
            return self._scip(limit)
        if peer == "hipo":
            return self._hipo(limit)
        return self._solve("choose" if peer == "highs" else peer, self._extensive_form, limit)

    def _hipo(self, limit: float) -> Run:
        if not HIPO.is_dir():
            raise Unsuited("it is not installed")
        return self._solve("hipo", self._extensive_form, limit, {"PYTHONPATH": str(HIPO)})

    def _scip(self, limit: float) -> Run:
        if len(self._sections) > 1:
            raise Unsuited(f"it cannot read {' and '.join(self._sections)} sections in one file")
        return self._solve("scip", self._smps_folder, limit)

    def _mpi_sppy(self, limit: float) -> Run:
        if self._sections != ["SCENARIOS"]:
            raise Unsuited("it reads only SCENARIOS sections, not INDEP or BLOCKS")
        if b"'MARKER'" in self._smps_files[0].read_bytes():
            raise Unsuited("its L-shaped method drops the integrality of the recourse")
        launcher = Path(sys.executable).with_name("mpiexec.gforker")
        if not (launcher.exists() and find_spec("mpisppy")):
            raise Unsuited("it is not installed")
        return self._solve("mpi-sppy", self._smps_folder, limit, SHARED_MEMORY_MPI, [launcher, "-n", 2])

    def _solve(
        self,
        solver: str,
        source: Path,
        limit: float,
        variables: Mapping[str, str] | None = None,
        launcher: Sequence[object] = (),
    ) -> Run:
        command = [*launcher, *module("benchmarks.peer_solvers", solver, source, self._gap, time.time() + limit)]
        run = measure(command, limit, OVERRUN_SECONDS, {"TMPDIR": str(self._scratch), **(variables or {})})
        return run if run.proven else replace(run, seconds=min(run.seconds, limit))

    @property
    def _smps_files(self) -> Sequence[Path]:
        if len(self._inputs) != 3:
            raise Unsuited("the case is not three SMPS files")
        return self._inputs

    @cached_property
    def _sections(self) -> list[str]:
        stoch = self._smps_files[2].read_text(encoding="latin-1")
        return sorted(set(re.findall(r"^(?:SCENARIOS|INDEP|BLOCKS)", stoch, re.MULTILINE)))

    @cached_property
    def _smps_folder(self) -> Path:
        (folder := self._scratch / "smps").mkdir()
        names = ["case.cor", "case.tim", "case.sto"]
        for file, name in zip(self._smps_files, names, strict=True):
            shutil.copyfile(file, folder / name)
        (folder / "case.smps").write_text("\n".join(names) + "\n")
        return folder

    @cached_property
    def _extensive_form(self) -> Path:
        path = self._scratch / "extensive.npz"
        if measure(module("benchmarks.extensive", path, *self._inputs), WRITING_SECONDS).status != "written":
            raise Unsuited(f"the extensive form does not fit in memory or takes over {WRITING_SECONDS} s to write")
        return path
