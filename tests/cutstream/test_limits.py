"""Input past a stated limit is refused before it can fill the memory."""

import gzip
import resource

import pytest

from tests.support.commands import EXAMPLES, cutstream

MEMORY_CAP = 3 << 30
BAKERY = EXAMPLES / "bakery-orders" / "bakery.lp"


def alias_bomb(folder):
    levels = [f"  l{level}: &l{level} [{', '.join([f'*l{level - 1}'] * 9)}]" for level in range(1, 12)]
    return "\n".join(["problem:", "  l0: &l0 [x]", *levels])


def deep_nesting(folder):
    return "problem: " + "[" * 100_000


def gzip_bomb(folder):
    (folder / "huge.mps.gz").write_bytes(gzip.compress(b"*" * (1 << 24)) * 512)
    return "problem: {kind: two-stage, model: huge.mps.gz, first_stage: x}"


def too_many_columns(folder):
    (folder / "wide.csv").write_text(",".join(f"c{index}" for index in range(100_001)) + "\n" + "1," * 100_000 + "1\n")
    return f"problem: {{kind: two-stage, model: {BAKERY}, first_stage: bake_*, scenarios: wide.csv}}"


@pytest.mark.parametrize(
    ("write", "cause"),
    [(alias_bomb, "alias"), (deep_nesting, "32"), (gzip_bomb, "1,073,741,824 bytes"), (too_many_columns, "100,000")],
)
def test_input_past_a_limit_is_refused_under_a_memory_cap(write, cause, tmp_path):
    (tmp_path / "job.yaml").write_text(write(tmp_path))
    done = cutstream("check", tmp_path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP,) * 2))
    assert done.returncode == 2, done.stderr
    assert cause in done.stderr
