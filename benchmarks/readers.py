"""How the time and memory of reading grow when the input is ten times as large."""

import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks import harness

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


def scenario_table(folder: Path, count: int) -> Path:
    shutil.copytree(EXAMPLES / "bakery-orders", folder)
    demands = np.random.default_rng(0).uniform(10, 300, (count, 3))
    np.savetxt(folder / "days.csv", demands, "%.2f", ",", header="bread,buns,cakes", comments="")
    return folder / "days.csv"


def smps_scenarios(folder: Path, count: int) -> Path:
    shutil.copytree(EXAMPLES / "power-plants", folder)
    with (folder / "power.sto").open("w") as file:
        file.write("STOCH POWER\nSCENARIOS DISCRETE\n")
        for index in range(count):
            file.write(
                f" SC S{index} ROOT {1 / count}\n RHS DEMAND_DAY {700 + index % 97}\n RHS CARBON {index % 811}\n"
            )
        file.write("ENDATA\n")
    return folder / "power.sto"


def main() -> None:
    usual = 10_000 if harness.arguments(__doc__).parse_args().quick else 100_000
    writers: dict[str, Callable[[Path, int], Path]] = {"CSV table": scenario_table, "SMPS": smps_scenarios}
    harness.print_header("Input", "Scenarios", "File", "`cutstream check`", "Memory")
    for name, write in writers.items():
        for count in (usual, 10 * usual):
            with tempfile.TemporaryDirectory() as scratch:
                path = write(Path(scratch) / "job", count)
                run = harness.measure([sys.executable, "-m", "cutstream", "check", path.parent, "--json"], 120)
                size = f"{path.stat().st_size / 1e6:.0f} MB"
                harness.print_row(name, f"{count:,}", size, f"{run.seconds:.1f} s", f"{run.megabytes:.0f} MB")


if __name__ == "__main__":
    main()
