"""Repeated passages from Python, and cutting them out of Parquet."""

import nearcopy
import pyarrow
import pyarrow.parquet


def test_rows_go_by_id_and_count_bytes():
    rows = nearcopy.passages(
        ["é one two three"], ["mine"], min_words=3, against=["ONE, two, three"], against_ids=["theirs"]
    )
    assert rows == [("mine", 3, 16, 1, 3, "theirs", 0, 15, 1, 1.0)]
    assert rows.to_arrow().column_names[5] == "source"


def test_parquet_loses_only_the_passages(tmp_path):
    titles, bodies = ["a b c", None, "x a", "a b c"], [["d"], ["é", "a b c z"], ["b c y"], []]
    pyarrow.parquet.write_table(
        pyarrow.table({"body": bodies, "title": titles, "n": [1, 2, 3, 4]}), tmp_path / "in.parquet"
    )
    nearcopy.passages(tmp_path / "in.parquet", text_field=["title", "body"], min_words=3, out=tmp_path / "out")
    written = pyarrow.parquet.read_table(tmp_path / "out/in.parquet").to_pydict()
    assert written == {"body": [["d"], ["é", " z"], [" y"]], "title": ["a b c", None, "x "], "n": [1, 2, 3]}
