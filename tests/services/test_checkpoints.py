import io
import json
from contextlib import suppress

import numpy as np
import pytest

from cutstream_core.cuts import CutBatch
from cutstream_core.monitor import Monitor
from cutstream_core.outcome import WarmStart
from cutstream_services import checkpoints
from cutstream_services.checkpoints import CheckpointFolder, UnusableCheckpoint, decode, encode
from cutstream_services.inputs import open_job
from tests.support.smps import write_smps

CUTS = CutBatch.of([0, -1], [1.5, -2.0], np.array([[1.0, 0.0], [0.0, 3.0]]))
WARM_START = WarmStart(np.array([1.0, 2.0]), -7.5, CUTS, 1, np.zeros(2), np.array([4.0, np.inf]))


def plain(warm_start):
    cuts = warm_start.cuts
    arrays = [warm_start.incumbent, warm_start.lower, warm_start.upper]
    arrays += [None] if cuts is None else [cuts.owners, cuts.constants, cuts.slopes.toarray()]
    return warm_start.bound, warm_start.groups, [None if array is None else array.tolist() for array in arrays]


def rewritten(**changes):
    archive = io.BytesIO()
    np.savez(archive, **dict(np.load(io.BytesIO(encode(WARM_START, "ours")))) | changes)
    return archive.getvalue()


@pytest.mark.parametrize("warm_start", [WARM_START, WarmStart(), WarmStart(cuts=CutBatch.empty(3), groups=2)])
def test_a_checkpoint_gives_back_what_was_saved(warm_start):
    assert plain(decode(encode(warm_start, "ours"), "ours")) == plain(warm_start)


def test_no_damage_to_a_checkpoint_changes_what_is_read():
    content = encode(WARM_START, "ours")
    for position in range(0, len(content), 5):
        flipped = content[:position] + bytes([content[position] ^ 0x41]) + content[position + 1 :]
        with suppress(UnusableCheckpoint):
            assert plain(decode(flipped, "ours")) == plain(WARM_START)
        with pytest.raises(UnusableCheckpoint):
            decode(content[:position], "ours")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (encode(WARM_START, "theirs"), "belongs to other data"),
        (rewritten(bound=np.array(99.0)), "is damaged"),
        (rewritten(bound=np.array([{}], dtype=object)), "is damaged"),
        (rewritten(header=np.array(json.dumps({"format": checkpoints.FORMAT + 1}))), "has a format"),
    ],
    ids=["foreign", "edited", "pickle", "newer"],
)
def test_an_unusable_checkpoint_is_refused_with_a_warning(content, cause):
    monitor = Monitor()
    assert checkpoints.resume(content, "ours", monitor) is None
    assert cause in monitor.warnings[0]


def test_the_fingerprint_follows_data_and_sampling_but_not_limits(tmp_path):
    paths = write_smps(tmp_path)

    def fingerprint(**settings):
        return checkpoints.fingerprint(
            *open_job(paths, {f"settings.{name}": value for name, value in settings.items()})
        )

    assert fingerprint() == fingerprint(time_limit=5, gap=0.1, workers=3)
    different = [fingerprint(), fingerprint(samples=5), fingerprint(samples=6), fingerprint(samples=5, seed=1)]
    different.append(fingerprint(samples=5, sampling="sobol"))
    paths[2].write_text(paths[2].read_text().replace("30", "31"))
    assert len({*different, fingerprint()}) == 6


def test_one_folder_keeps_the_checkpoints_of_several_jobs_apart(tmp_path):
    paths = write_smps(tmp_path)
    ours, theirs = (CheckpointFolder(tmp_path / "saved", *open_job(paths, {"settings.seed": seed})) for seed in (1, 2))
    ours.save(WARM_START)
    assert theirs.resume(Monitor()) is None
    theirs.save(WarmStart())
    assert plain(ours.resume(Monitor())) == plain(WARM_START)


def test_a_checkpoint_that_cannot_be_written_is_a_warning(tmp_path):
    folder, monitor = CheckpointFolder(tmp_path / "saved", *open_job(write_smps(tmp_path), {})), Monitor()
    folder.resume(monitor)
    (tmp_path / "saved").rmdir()
    folder.save(WARM_START)
    assert "could not be written" in monitor.warnings[0]
