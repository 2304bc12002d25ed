"""`decontaminate` from Python gives the command's rows."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import nearcopy
import pytest

ITEMS = [" ".join(f"é{n}" for n in range(first, first + 30)) for first in range(0, 200, 45)] + ["too short"]


def test_rows_items_and_summary_are_the_commands(texts, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, lines in {"train": texts, "test": ITEMS}.items():
        Path(f"{name}.jsonl").write_text("".join(json.dumps({"id": i, "text": t}) + "\n" for i, t in enumerate(lines)))
    command = [Path(sys.executable).with_name("nearcopy"), "decontaminate", "train.jsonl", "--against", "test.jsonl"]
    subprocess.run([*command, "-o", "rows.csv", "--items", "items.csv", "--stats", "stats.json"], check=True)

    on_files = nearcopy.decontaminate("train.jsonl", "test.jsonl", output="own.csv", items="own-items.csv")
    assert Path("own.csv").read_text() == Path("rows.csv").read_text()
    assert Path("own-items.csv").read_text() == Path("items.csv").read_text()
    assert on_files.summary.items() <= json.loads(Path("stats.json").read_text()).items()

    found = nearcopy.decontaminate(texts, ITEMS)
    rows = list(csv.reader(Path("rows.csv").read_text().splitlines()[1:]))
    assert [(*leak[:2], *leak[4:]) for leak in found] == [tuple(map(int, row[:2] + row[4:])) for row in rows] != []
    holders = {leak.document for leak in found}
    assert list(found.keep) == list(on_files.keep) == [at not in holders for at in range(len(texts))]
    assert found.items[-1] == (5, "against", 2, None, None)
    assert found.items.to_arrow()["documents"].null_count == 1


def test_listed_files_keep_their_places_and_an_empty_set_is_refused(tmp_path):
    files = [tmp_path / name for name in ("binary", "clean", "leak")]
    for file, content in zip(files, [b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", b"fine", ITEMS[0].encode()], strict=True):
        file.write_bytes(content)
    with pytest.warns(nearcopy.InputWarning):
        assert list(nearcopy.decontaminate(files, ITEMS).keep) == [True, True, False]
    with pytest.raises(ValueError, match="lower min_words"):
        nearcopy.decontaminate(["text"], ["too short"])
    with pytest.raises(ValueError, match="against"):
        nearcopy.decontaminate(["text"], [])
