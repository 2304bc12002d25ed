import contextlib
import csv
import doctest
import json
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import datasets
import nearcopy
import numpy
import pandas
import polars
import pyarrow
import pytest


def command(*arguments):
    done = subprocess.run(
        [Path(sys.executable).with_name("nearcopy"), *arguments], capture_output=True, text=True, check=True
    )
    return list(csv.reader(done.stdout.splitlines()))[1:]


def test_the_example_in_the_docstring():
    assert doctest.testmod(nearcopy) == (0, 2)


def test_the_command_paths_and_texts_agree(texts, tmp_path):
    path = tmp_path / "t.jsonl"
    path.write_text("".join(json.dumps({"id": n, "text": text}) + "\n" for n, text in enumerate(texts)))
    for job in (nearcopy.pairs, nearcopy.dedup):
        expected = [row[:3] for row in command(job.__name__, path, "-t", "0.7")]
        assert len(expected) > 100
        for given in (texts, path, str(path), [path]):
            assert [[str(row[0]), str(row[1]), f"{row.jaccard:.6f}"] for row in job(given, threshold=0.7)] == expected


FORMS = {
    "iterator": iter,
    "numpy": lambda texts: numpy.array(texts, object),
    "arrow slice": lambda texts: pyarrow.array(["x", *texts])[1:],
    "arrow chunks": lambda texts: pyarrow.chunked_array([texts[:9], [], texts[9:]], pyarrow.large_string()),
    "arrow table": lambda texts: pyarrow.table({"text": texts}),
    "pandas": pandas.Series,
    "pandas objects": lambda texts: pandas.Series(texts, dtype=object),
    "pandas without arrow": lambda texts: pandas.Series(texts, dtype="string[python]"),
    "pandas frame": lambda texts: pandas.DataFrame({"text": texts}),
    "polars": polars.Series,
    "polars frame": lambda texts: polars.DataFrame({"text": texts}),
    "dataset": lambda texts: datasets.Dataset.from_dict({"text": texts}),
    "selected dataset column": lambda texts: datasets.Dataset.from_dict({"text": texts[::-1]}).select(
        range(len(texts))[::-1]
    )["text"],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_kind_of_column_gives_the_same_pairs(texts, form):
    assert nearcopy.pairs(FORMS[form](texts)) == nearcopy.pairs(texts)


@pytest.mark.parametrize("form", ["arrow chunks", "pandas", "polars", "dataset"])
def test_arrow_columns_are_not_copied(form):
    from nearcopy._documents import Documents

    def resident():
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE")

    column = FORMS[form](["x" * 100_000] * 1000)
    before = resident()
    held = Documents(column, None, {})
    assert held.source.count() == 1000 and resident() - before < 30e6


def test_rows_carry_ids_and_convert_to_arrow():
    found = nearcopy.pairs(["a b", "c", "A \ud83d B"], ids=numpy.array([10, 20, 30]))
    assert found.to_arrow().to_pylist() == [
        {"a": 10, "b": 30, "jaccard": 1, "shared": 1, "size_a": 1, "size_b": 1, "score": 1}
    ]
    assert nearcopy.pairs([]).to_arrow().schema.field("jaccard").type == pyarrow.float64()
    assert [pair[:2] for pair in nearcopy.pairs(["x", "a"], against=["b", "c", "a"], against_ids="pqr")] == [(1, "r")]
    assert (
        nearcopy.pairs(pandas.DataFrame({"key": ["p", "q"], "body": ["a", "a"]}), text_field="body", id_field="key")[
            0
        ].b
        == "q"
    )


def test_dedup_gives_a_plan_and_a_mask():
    plan = nearcopy.dedup(["a b", None, "a,  b", "test"], keep="longest", against=["Test"], against_ids=["held out"])
    assert plan == [(0, 2, 1.0), (3, "held out", 1.0)]
    assert plan.keep.tolist() == [False, True, True, False]
    assert plan.to_arrow()["kept"].to_pylist() == ["2", "held out"]


def test_search():
    assert nearcopy.search("harbor", ["x", "old barbor"], ids="pq") == [("harbor", "q", 4, 1, 5, 1, "barbor", None)]
    assert [hit.match for hit in nearcopy.search(["planet"], ["a plnet b"], top=1, edits=True)] == ["plnet"]


def test_signatures_estimate_jaccard(tmp_path):
    (tmp_path / "t").write_text("a b c d e f g h i\nb c d e f g h i j\n")
    found = nearcopy.signatures((tmp_path / "t").read_text().splitlines(), 512, shingle="word:1")
    assert found.shape == (2, 512) and found.dtype == numpy.uint32
    assert (found[0] == found[1]).mean() == pytest.approx(0.8, abs=0.07)
    assert (found == nearcopy.signatures(tmp_path / "t", 512, shingle="word:1", read_as="lines")).all()


def test_index(tmp_path):
    with nearcopy.Index(tmp_path / "i", threshold=0.7) as index:
        assert index.add(["one two", "three"], ids=[1, 2])[:3] == (2, 0, 0)
        assert index.add(["One two!", "four"], ids=[3, 4], only_new=True).refused == [(3, "1", 1.0)]
        assert index.add(["five"]).added == index.add(["six"]).added == 1
        assert nearcopy.dedup(["new", "four"], against=index) == [(1, "4", 1.0)]
        assert index.remove([2]) == 1 and index.check() == len(index) == 4
        assert [pair[:2] for pair in index.query(["three", "four"])] == [(1, "4")]
    with pytest.raises(ValueError, match="closed"):
        index.info()
    with pytest.raises(ValueError, match="threshold: the index was planned for 0.7"):
        nearcopy.Index(tmp_path / "i", threshold=0.5)


@pytest.mark.parametrize(
    ("arguments", "options", "kind", "message"),
    [
        (["a", 1], {}, TypeError, "text 1 is int"),
        (pyarrow.array([1]), {}, TypeError, "must be strings"),
        (["a"], {"ids": [1, 2]}, ValueError, "2 ids for 1 texts"),
        (["a"], {"threshold": 2}, ValueError, "threshold"),
        (["a"], {"seed": -1}, ValueError, "seed"),
        (["a"], {"shingles": "word:1"}, TypeError, "shingles"),
        (["a"], {"memory": 1}, MemoryError, "needs about"),
        ("some text", {}, FileNotFoundError, "put a text in a list"),
        ([Path("missing")], {}, FileNotFoundError, "missing"),
        (pyarrow.table({"body": ["a"]}), {}, ValueError, "'body'"),
    ],
)
def test_errors_are_ordinary_exceptions(arguments, options, kind, message):
    with pytest.raises(kind, match=message):
        nearcopy.pairs(arguments, **options)


def test_a_bad_file_is_a_warning(tmp_path):
    (tmp_path / "bad.pdf").write_bytes(b"%PDF-1.4\n%%EOF")
    with pytest.warns(nearcopy.InputWarning, match="bad.pdf: not a readable PDF"):
        assert nearcopy.pairs(tmp_path) == []


def test_other_threads_run_and_ctrl_c_stops_the_job(tmp_path):
    # The job waits on a pipe that another thread keeps feeding, which it can do only if the GIL is free.
    os.mkfifo(tmp_path / "pipe")

    def feed():
        with contextlib.suppress(BrokenPipeError), open(tmp_path / "pipe", "wb", buffering=0) as pipe:
            os.kill(os.getpid(), signal.SIGINT)
            for _ in range(300):
                pipe.write(b"\n" * (1 << 20))
                time.sleep(0.01)
            finished.append(True)

    # A program that is started in the background inherits an ignored SIGINT.
    finished, before = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    feeder = threading.Thread(target=feed)
    feeder.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            nearcopy.pairs(tmp_path / "pipe")
    finally:
        feeder.join()
        signal.signal(signal.SIGINT, before)
    assert not finished


@pytest.mark.filterwarnings("ignore:.*fork")
def test_it_works_after_a_fork():
    expected = nearcopy.pairs(["a", "a"])
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(nearcopy.pairs, [["a", "a"]]).get(60) == expected
