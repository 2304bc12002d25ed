"""Presets, templates, groups and surveys from Python."""

import datetime

import nearcopy
import pandas
import pyarrow
import pyarrow.parquet
import pytest

FORM = " ".join(f"w{n}" for n in range(200))
LETTERS = [f"{FORM} own{n} words{n} here{n}" for n in (0, 1, 2, 3, 4, 0)]


def test_a_template_or_what_is_common_is_left_out(tmp_path):
    (tmp_path / "form.txt").write_text(FORM)
    assert len(nearcopy.pairs(LETTERS)) == 15
    for options in [{"template": [FORM]}, {"template": tmp_path / "form.txt"}, {"ignore_common": 2}]:
        assert [(pair.a, pair.b) for pair in nearcopy.pairs(LETTERS, **options)] == [(0, 5)]
    assert nearcopy.dedup(LETTERS, same_numbers=True) == [(5, 0, 1.0)]
    with pytest.raises(ValueError, match="template"):
        nearcopy.Index(tmp_path / "x.index", template=[FORM])


def test_a_preset_sets_the_threshold_unless_one_is_given():
    texts = ["a b c d e f g h i j", "a b c d e v w x y z"]
    assert len(nearcopy.pairs(texts, preset="ocr")) == 1
    assert nearcopy.pairs(texts, preset="ocr", threshold=0.8) == []


def test_groups_keep_the_newest_row_of_a_table():
    days = [datetime.datetime(2024, 1, 2), None, datetime.datetime(2025, 1, 1), datetime.datetime(2020, 1, 1)]
    frame = pandas.DataFrame({"text": ["a b", "a b", "a b", "c"], "at": days, "id": list("wxyz")})
    rows = nearcopy.groups(frame, id_field="id", keep="max:at")
    assert rows == [("w", "y", 3, 1.0), ("x", "y", 3, 1.0), ("y", "y", 3, 1.0), ("z", "z", 1, 1.0)]
    assert nearcopy.groups(["c"], against=["d", "c"], against_ids="pq", chains=True) == [(0, "q", 1, 1.0)]
    with pytest.raises(ValueError, match="no column 'when'"):
        nearcopy.groups(frame, keep="max:when")


def test_annotating_parquet_leaves_the_other_columns(tmp_path):
    table = pyarrow.table({"text": ["a b", "c", "a b"], "at": [[1], None, [3]], "rank": [1, 2, 3]})
    pyarrow.parquet.write_table(table, tmp_path / "in.parquet", row_group_size=2)
    nearcopy.dedup(tmp_path / "in.parquet", keep="max:rank", out=tmp_path / "out", annotate=True)
    written = pyarrow.parquet.read_table(tmp_path / "out/in.parquet")
    assert written["group_size"].to_pylist() == [1, 2]
    assert written.drop_columns("group_size").equals(table.slice(1))


def test_a_survey_and_its_page(tmp_path):
    found = nearcopy.survey(LETTERS, list("abcdef"), report=tmp_path / "page.html")
    assert found[0] == ("default", "a", "f", 1.0)
    assert (len(found), found.suggestion) == (30, "default")
    assert {row.setting for row in nearcopy.survey(LETTERS, shingle="char:3")} == {"given"}
    nearcopy.dedup(LETTERS, report=tmp_path / "page.html")
    assert '"isPlan":true' in (tmp_path / "page.html").read_text()
    (tmp_path / "mine.html").write_text("<p>mine")
    with pytest.raises(ValueError, match="not a review page"):
        nearcopy.pairs(tmp_path, report=tmp_path / "mine.html")
