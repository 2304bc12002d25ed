"""No input makes the package name the wrong row, hang, or lose an add."""

import os
import subprocess
import sys
from email.message import EmailMessage

import datasets
import nearcopy
import pandas
import polars
import pyarrow
import pytest

PDF = """%PDF-1.4
1 0 obj<</Type/Catalog/Pages 2 0 R>>endobj
2 0 obj<</Type/Pages/Kids[3 0 R]/Count 1>>endobj
3 0 obj<</Type/Page/Parent 2 0 R/MediaBox[0 0 600 800]/Contents 4 0 R
/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>>>endobj
4 0 obj<</Length 24>>stream
BT /F 9 Tf (a page) Tj ET
endstream endobj
trailer<</Root 1 0 R>>
%%EOF
"""


@pytest.mark.filterwarnings("ignore::nearcopy.InputWarning")
def test_a_text_that_is_passed_over_shifts_no_position(tmp_path):
    long = "long " * 500
    texts = [long, "one", "same", "same", "two"]
    assert [pair[:2] for pair in nearcopy.pairs(texts, max_size=100)] == [(2, 3)]
    assert nearcopy.dedup(texts, max_size=100).keep.tolist() == [True, True, True, False, True]
    assert [pair[:2] for pair in nearcopy.pairs(texts, against=[long, "two"], max_size=100)] == [(4, 1)]
    with nearcopy.Index(tmp_path / "i") as index:
        assert index.add(texts, ids="abcde", max_size=100).added == 4
        assert [pair[:2] for pair in index.query([long, "two"], max_size=100)] == [(1, "e")]
    files = [tmp_path / name for name in "abcde"]
    for file, text in zip(files, texts, strict=True):
        file.write_text(text)
    assert nearcopy.dedup(files, max_size=100).keep.tolist() == [True, True, True, False, True]


def test_a_dataset_is_compared_as_it_is_read():
    stored = datasets.Dataset.from_dict({"text": ["1: same", "2: same"]})
    changed = stored.with_transform(lambda batch: {"text": [text[3:] for text in batch["text"]]})
    streamed = stored.to_iterable_dataset().map(lambda row: {"text": row["text"][3:]})
    for given in (changed, changed["text"], streamed):
        assert [pair[:2] for pair in nearcopy.pairs(given)] == [(0, 1)]


def test_every_mark_of_a_missing_value_is_a_text_without_words():
    assert nearcopy.dedup(["a", pandas.NA, pandas.NaT, "a"]).keep.tolist() == [True, True, True, False]
    for nulls in (polars.Series([None] * 2), pyarrow.nulls(2), pandas.Series([None] * 2, dtype="null[pyarrow]")):
        assert nearcopy.dedup(nulls).keep.tolist() == [True, True]


def test_attachments_hold_a_message_back(tmp_path):
    for name in "ab":
        message = EmailMessage()
        message.set_content("Please find it attached.")
        message.add_attachment(name.encode(), maintype="application", subtype="pdf")
        (tmp_path / f"{name}.eml").write_bytes(bytes(message))
        (tmp_path / f"{name}.png").write_bytes(b"\x89PNG\0\0\0")
    plan = nearcopy.dedup(tmp_path)
    assert plan == [] and plan.held_back == [(str(tmp_path / "b.eml"), str(tmp_path / "a.eml"), 1, "an attachment")]
    assert len(nearcopy.dedup(tmp_path, text_only=True, identical=True)) == 2


def test_pdfs_are_read_while_another_thread_uses_numpy(tmp_path):
    for number in range(60):
        (tmp_path / f"{number}.pdf").write_text(PDF)
    script = """if True:
        import threading, nearcopy, numpy
        done, matrix = threading.Event(), numpy.ones((600, 600))
        thread = threading.Thread(target=lambda: [matrix @ matrix is None for _ in iter(done.is_set, True)])
        thread.start()
        print(len(nearcopy.dedup(".")))
        done.set()
    """
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, timeout=60) == b"59\n"


@pytest.mark.filterwarnings("ignore:.*fork")
def test_an_open_index_may_be_used_on_both_sides_of_a_fork(tmp_path):
    index = nearcopy.Index(tmp_path / "i")
    index.add(["before"], ids=["0"])
    child = os.fork()
    try:
        for number in range(10):
            index.add([f"text {child} {number}"], ids=[f"{child} {number}"])
    finally:
        if child == 0:
            os._exit(0)
    os.waitpid(child, 0)
    assert index.check() == 21
