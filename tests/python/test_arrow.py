"""Arrow files and saved data sets: read as JSON is, and written so that their own libraries load them."""

import datetime
import json
import random
import warnings

import datasets
import nearcopy
import polars
import pyarrow
import pyarrow.feather
import pytest


def words(tag, count=60):
    return " ".join(f"{tag}{n}" for n in range(count))


def write_stream(table, path):
    with pyarrow.ipc.new_stream(path, table.schema) as writer:
        writer.write_table(table, max_chunksize=2)


WRITERS = {
    "stream": write_stream,
    "lz4": lambda table, path: pyarrow.feather.write_feather(table, path, compression="lz4", chunksize=2),
    "zstd": lambda table, path: pyarrow.feather.write_feather(table, path, compression="zstd"),
    "polars": lambda table, path: polars.from_arrow(table).write_ipc(path),
}
RECORDS = [
    {
        "id": at,
        "text": text,
        "day": datetime.date(2020, 1, 1 + at),
        "chat": [{"role": "user", "content": f"ask{at}"}, {"role": "tool", "content": text}],
    }
    for at, text in enumerate([words("a"), None, words("a"), f"own {words('a')} {words('b')}", "short"])
]


def read_back(path):
    is_file = path.read_bytes().startswith(b"ARROW1")
    return (pyarrow.ipc.open_file if is_file else pyarrow.ipc.open_stream)(path).read_all()


@pytest.mark.parametrize("kind", WRITERS)
def test_records_are_read_dropped_annotated_and_cut(kind, tmp_path):
    path = tmp_path / "t.arrow"
    WRITERS[kind](pyarrow.Table.from_pylist(RECORDS), path)
    (tmp_path / "t.jsonl").write_text("".join(json.dumps(record, default=str) + "\n" for record in RECORDS))
    for field in ("text", "chat", "chat.content", ["id", "text"]):
        assert nearcopy.text(path, text_field=field) == nearcopy.text(tmp_path / "t.jsonl", text_field=field)
    with pytest.raises(ValueError, match='"chat.content"'):
        nearcopy.text(path, text_field="body")

    nearcopy.dedup(path, keep="max:day", out=tmp_path / "kept", annotate=True)
    kept = read_back(tmp_path / "kept/t.arrow")
    assert kept.to_pylist() == [{**RECORDS[at], "group_size": 1 + (at == 2)} for at in (1, 2, 3, 4)]
    assert kept.drop_columns("group_size").schema == read_back(path).schema

    nearcopy.passages(path, text_field="chat.content", out=tmp_path / "cut")
    cut = read_back(tmp_path / "cut/t.arrow").to_pylist()
    assert [row["chat"][1]["content"] for row in cut] == [words("a"), None, "", f"own  {words('b')}", "short"]
    assert [row["text"] for row in cut] == [record["text"] for record in RECORDS]


def test_a_saved_data_set_loads_with_its_splits_features_and_counts(tmp_path):
    texts = {"test": [words("t")], "train": [words(tag) for tag in "abtcab"], "validation": [words("v")]}
    features = datasets.Features(text=datasets.Value("string"), label=datasets.ClassLabel(names=["no", "yes"]))
    splits = {}
    for name, own in texts.items():
        counts = {one: datasets.SplitInfo(one, 1000, len(rows)) for one, rows in texts.items()}
        info = datasets.DatasetInfo(features=features, splits=datasets.SplitDict(counts))
        splits[name] = datasets.Dataset.from_dict({"text": own, "label": [1] * len(own)}, features, info, name)
    datasets.DatasetDict(splits).save_to_disk(tmp_path / "saved", num_shards={"test": 1, "train": 3, "validation": 1})
    saved = datasets.load_from_disk(tmp_path / "saved")
    saved["train"].map(lambda row: {"label": 0})

    with pytest.warns(nearcopy.InputWarning, match="cache-"):
        plan = nearcopy.dedup(tmp_path / "saved", out=tmp_path / "kept", annotate=True)
        nearcopy.decontaminate(tmp_path / "saved", [words("t", 20), words("v", 20)], out=tmp_path / "clean")
    assert plan.summary["documents"] == 8
    for folder, counts in {"kept": [1, 3, 1], "clean": [0, 5, 0]}.items():
        loaded = datasets.load_from_disk(tmp_path / folder)
        assert loaded.num_rows == dict(zip(texts, counts, strict=True))
        assert [split.num_examples for split in loaded["test"].info.splits.values()] == counts
        assert loaded["train"].features["label"].names == ["no", "yes"]
        assert loaded["train"]._fingerprint != saved["train"]._fingerprint
        assert not list((tmp_path / folder).rglob("cache-*"))
    assert list(datasets.load_from_disk(tmp_path / "kept")["train"]["group_size"]) == [2, 2, 1]


@pytest.mark.parametrize("kind", WRITERS)
def test_damage_is_named_and_never_a_crash(kind, tmp_path):
    WRITERS[kind](pyarrow.Table.from_pylist(RECORDS), tmp_path / "whole")
    whole = (tmp_path / "whole").read_bytes()
    (tmp_path / "d").mkdir()
    dice = random.Random(1)
    for number in range(500):
        damaged = bytearray(whole)
        damaged[dice.randrange(len(whole))] = dice.choice([0, 0x7F, 0xFF, dice.randrange(256)])
        (tmp_path / f"d/{number}.arrow").write_bytes(damaged)
    with warnings.catch_warnings(record=True):
        assert nearcopy.text(tmp_path / "d", text_field=["text", "chat"]).summary["unreadable"] > 20
    (tmp_path / "cut.arrow").write_bytes(whole[:-30])
    with pytest.warns(nearcopy.InputWarning, match="cut.arrow: not a readable Arrow file"):
        nearcopy.text(tmp_path / "cut.arrow")


def test_text_may_have_the_ending_of_a_stream(tmp_path):
    (tmp_path / "inputrc.arrows").write_text("# the keys that move the cursor\n")
    write_stream(pyarrow.table({"text": ["one", "two"]}), tmp_path / "rows.arrows")
    summary = nearcopy.text(tmp_path).summary
    assert (summary["documents"], summary["unreadable"]) == (3, 0)
