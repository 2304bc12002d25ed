"""What `dedup --out` writes loads in pandas, Polars and datasets as the input did, less the dropped rows."""

import io
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import datasets
import numpy
import pandas
import polars
import pyarrow
import pyarrow.parquet
import pytest
from PIL import Image

TEXTS = ["a", "b", "a", "b", "c", None, "a", "d"]
KEPT = [0, 1, 4, 5, 7]


def run(folder, *arguments):
    command = [Path(sys.executable).with_name("nearcopy"), *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)


def frame():
    grades = ["high", "low", "mid", "low", None, "high", "mid", "low"]
    return pandas.DataFrame(
        {
            "text": TEXTS,
            "grade": pandas.Categorical(grades, ["low", "unused", "mid", "high"], ordered=True),
            "seen": pandas.date_range("2020-01-01", periods=8, tz="Europe/Paris"),
            "tags": [[n, n + 1] for n in range(8)],
        }
    )


@pytest.mark.parametrize(
    "index",
    [
        pandas.RangeIndex(8),
        pandas.RangeIndex(101, 109, name="doc_id"),
        pandas.RangeIndex(20, 4, -2),
        pandas.RangeIndex(8, name="grade"),
        pandas.Index(list("stuvwxyz"), name="key"),
    ],
    ids=str,
)
def test_parquet_keeps_its_index_types_and_categories(tmp_path, index):
    frame().set_axis(index).to_parquet(tmp_path / "t.parquet", row_group_size=2, compression="zstd")
    assert run(tmp_path, "dedup", "t.parquet", "--out", "o").returncode == 0
    written = tmp_path / "o/t.parquet"
    expected = pandas.read_parquet(tmp_path / "t.parquet").iloc[KEPT]
    if index.name is None and index[0] == 0:
        expected = expected.reset_index(drop=True)
    pandas.testing.assert_frame_equal(pandas.read_parquet(written), expected)
    texts = [TEXTS[row] for row in KEPT]
    assert polars.read_parquet(written)["text"].to_list() == texts
    assert list(datasets.Dataset.from_parquet(str(written), cache_dir=tmp_path / "cache")["text"]) == texts
    assert pyarrow.parquet.read_metadata(written).row_group(0).column(1).compression == "ZSTD"


def test_parquet_from_polars_and_datasets_keeps_its_schema(tmp_path):
    sizes = polars.Series(list("lsmslmsl"), dtype=polars.Enum(["s", "m", "l"]))
    original = polars.DataFrame({"text": TEXTS, "size": sizes})
    original.write_parquet(tmp_path / "p.parquet")
    dataset = datasets.Dataset.from_dict({"text": [text and text + "2" for text in TEXTS], "label": [0, 1] * 4})
    dataset = dataset.cast_column("label", datasets.ClassLabel(names=["no", "yes"]))
    dataset.to_parquet(tmp_path / "d.parquet")
    assert run(tmp_path, "dedup", "p.parquet", "d.parquet", "--out", "o").returncode == 0
    written = polars.read_parquet(tmp_path / "o/p.parquet")
    assert written.equals(original[KEPT]) and written.schema == original.schema
    loaded = datasets.Dataset.from_parquet(str(tmp_path / "o/d.parquet"), cache_dir=tmp_path / "cache")
    assert loaded.features == dataset.features and loaded[:] == dataset[KEPT]


def test_a_page_that_fails_its_checksum_is_not_read(tmp_path):
    table = pyarrow.table({"text": ["harbour", "harbour"]})
    options = {"compression": "none", "write_statistics": False, "write_page_checksum": True}
    pyarrow.parquet.write_table(table, tmp_path / "t.parquet", **options)
    (tmp_path / "t.parquet").write_bytes((tmp_path / "t.parquet").read_bytes().replace(b"harbour", b"barbour"))
    done = run(tmp_path, "dedup", "t.parquet")
    assert done.returncode == 3 and "checksum" in done.stderr


@pytest.mark.parametrize(
    ("values", "kind", "as_integer"),
    [
        ([Decimal("-1.5"), Decimal("3.5")], pyarrow.decimal128(9, 2), True),
        ([Decimal("-1.5"), Decimal("3.5")], pyarrow.decimal128(30, 4), False),
        ([2**31 - 1, 2**31 + 4], pyarrow.uint32(), False),
    ],
)
def test_vectors_in_parquet_have_their_true_values(tmp_path, values, kind, as_integer):
    table = pyarrow.table({"v": pyarrow.array([[value] for value in values], pyarrow.list_(kind))})
    pyarrow.parquet.write_table(table, tmp_path / "v.parquet", store_decimal_as_integer=as_integer)
    assert "0,1,5.000000" in run(tmp_path, "neighbors", "v.parquet", "-k", "1").stdout


def test_a_cut_jpeg_is_named_although_its_thumbnail_is_whole(tmp_path):
    def jpeg(side):
        packed = io.BytesIO()
        Image.fromarray(numpy.random.default_rng(1).integers(0, 255, (side, side), "u1")).save(packed, "JPEG")
        return packed.getvalue()

    main, thumbnail = jpeg(256), jpeg(16)
    whole = main[:2] + b"\xff\xe5" + (len(thumbnail) + 2).to_bytes(2, "big") + thumbnail + main[2:]
    for name, content in {"a": whole, "b": main, "cut": whole[: len(whole) // 2]}.items():
        (tmp_path / f"{name}.jpg").write_bytes(content)
    warnings = [line for line in run(tmp_path, "neighbors", ".").stderr.splitlines() if "truncated" in line]
    assert len(warnings) == 1 and "cut.jpg" in warnings[0]
