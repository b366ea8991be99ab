import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from cutstream_core.errors import InputError
from cutstream_problems.io.files import LocalFiles
from cutstream_problems.io.tables import arrow, decoding, delimited, read_batches
from cutstream_problems.io.tables.notation import Notation

DEMANDED = np.random.default_rng(1).random((500, 6)) < 0.3
HEADER = [f"e{number}" for number in range(6)]


@pytest.fixture(autouse=True)
def _small_batches(monkeypatch):
    monkeypatch.setattr(delimited, "HEAD_BYTES", 200)
    monkeypatch.setattr(delimited, "CHUNK_BYTES", 500)
    monkeypatch.setattr(decoding, "STREAMED_BYTES", 300)
    monkeypatch.setattr(arrow, "BATCH_CELLS", 800)


def as_text(cells):
    return "".join(",".join(map(str, row)) + "\n" for row in [HEADER, *cells])


def batched_flags(folder, name):
    return [batch.flags(batch.columns) for batch in read_batches(name, LocalFiles(folder), "scenarios")]


@pytest.mark.parametrize("kind", [int, bool, float])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\n\n"])
def test_batches_of_text_add_up_to_the_table(folder, kind, line_end):
    (folder / "wide.csv").write_bytes(as_text(DEMANDED.astype(kind)).replace("\n", line_end).encode("utf-8-sig"))
    batches = batched_flags(folder, "wide.csv")
    assert len(batches) > 5
    assert np.array_equal(np.vstack(batches), DEMANDED)


@pytest.mark.parametrize("kind", [np.int8, bool, float])
def test_batches_of_parquet_add_up_to_the_table(folder, kind):
    pq.write_table(pa.table(list(DEMANDED.T.astype(kind)), names=HEADER), folder / "wide.parquet", row_group_size=130)
    batches = batched_flags(folder, "wide.parquet")
    assert len(batches) > 3
    assert np.array_equal(np.vstack(batches), DEMANDED)


@pytest.mark.parametrize(
    ("cell", "cause"), [("2", "yes or no"), ("", "missing"), ("0,1", "beyond the header"), ('"0', "quote")]
)
def test_a_fault_in_a_late_batch_counts_rows_from_the_top(folder, cell, cause):
    cells = DEMANDED.astype(int).tolist()
    cells[400][5] = cell
    (folder / "wide.csv").write_text(as_text([*cells[:100], [], *cells[100:]]))
    with pytest.raises(InputError, match=f"wide.csv, row 403.*{cause}"):
        batched_flags(folder, "wide.csv")


@pytest.mark.parametrize(("delimiter", "cell"), [(",", "1234.5"), (";", "1.234,5"), (",", '"1,234.5"')])
def test_large_columns_of_numbers_are_not_read_cell_by_cell(saved, monkeypatch, delimiter, cell):
    monkeypatch.delattr(Notation, "numbers")
    table = saved(f"x{delimiter}y\n" + f"{cell}{delimiter}1\n{delimiter}1\n" * 200)
    assert table.numbers("x", 0).tolist() == [1234.5, 0] * 200
