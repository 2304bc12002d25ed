"""Python offers all that the command does, under the same rules."""

import inspect
import json
import re
import subprocess
import sys
import tracemalloc
from pathlib import Path

import nearcopy
import numpy
import pytest
from nearcopy import _options

PROSE = " ".join(f"word{n}" for n in range(60))

CALLS = {
    "pairs": [nearcopy.pairs],
    "dedup": [nearcopy.dedup],
    "tidy": [nearcopy.tidy],
    "undo": [nearcopy.undo],
    "folders": [nearcopy.folders],
    "groups": [nearcopy.groups],
    "survey": [nearcopy.survey],
    "passages": [nearcopy.passages],
    "decontaminate": [nearcopy.decontaminate],
    "compare": [nearcopy.compare],
    "search": [nearcopy.search],
    "neighbors": [nearcopy.neighbors],
    "text": [nearcopy.text],
    "index add": [nearcopy.Index.__init__, nearcopy.Index.add],
    "index query": [nearcopy.Index.__init__, nearcopy.Index.query],
    "index remove": [nearcopy.Index.remove],
    "index info": [nearcopy.Index.info],
    "index check": [nearcopy.Index.check],
}
RENAMED = {"as": "read_as", "no-extract": "extract", "file": "patterns"}
# By the flag alone, or by the command and the flag.
WITHOUT_KEYWORD = {
    "help": "Python has help()",
    "quiet": "Python prints nothing",
    "color": "Python prints nothing",
    "all-warnings": "Python's own filters choose among warnings",
    "stats": "every result has .summary",
    "format": "rows are objects, and the name of `output` chooses the form of a file",
    "explain": "it draws a curve for a terminal",
    "review": "it serves a page until a person is done; `report` writes that page",
    "no-open": "it belongs to --review",
    "context": "it shapes lines for a terminal",
    "search best": "it is top=1",
    "search count": "rows can be counted",
    "search files-with-matches": "rows name their documents",
    **{f"{name} output": "its rows are no plan or table to hand on" for name in ("search", "text", "neighbors")},
    **{
        f"{name} {flag}": "it reads no documents"
        for name in ("undo", "index remove", "index info", "index check")
        for flag in ("threads", "memory", "temp-dir")
    },
    **{
        f"index {name} {flag}": "the command refuses it too, since an index keeps its own setting"
        for name in ("add", "query")
        for flag in ("measure", "template", "ignore-common", "same-numbers", "exact")
    },
}


def run(*arguments):
    command = [Path(sys.executable).with_name("nearcopy"), *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout


def commands_below(*words):
    listed = re.search(r"Commands:\n(.*?)\n\n", run(*words, "--help"), re.DOTALL)
    if not listed:
        return [" ".join(words)]
    names = set(re.findall(r"^  (\S+)", listed[1], re.MULTILINE)) - {"help", "completions"}
    return [command for name in names for command in commands_below(*words, name)]


def keywords_of(function):
    parameters = inspect.signature(function).parameters
    if "options" not in parameters:
        return set(parameters)
    group = getattr(_options, parameters["options"].annotation.removeprefix("Unpack[").removesuffix("]"))
    return set(parameters) | group.__optional_keys__


def test_every_flag_has_a_keyword_or_a_reason():
    assert sorted(commands_below()) == sorted(CALLS)
    for command, functions in CALLS.items():
        keywords = set().union(*map(keywords_of, functions))
        flags = re.findall(r"^ {2,6}(?:-\w, )?--?([a-z-]+)", run(*command.split(), "--help"), re.MULTILINE)
        assert "threads" in flags
        for flag in flags:
            is_excused = flag in WITHOUT_KEYWORD or f"{command} {flag}" in WITHOUT_KEYWORD
            assert is_excused or RENAMED.get(flag, flag.replace("-", "_")) in keywords, f"{command} --{flag}"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("d").mkdir()
    for name, text in {"a": PROSE, "b": PROSE, "c": PROSE + " more", "other": "something else"}.items():
        Path("d", name).write_text(text)
    return Path("d")


def test_a_saved_plan_is_pruned_acted_on_and_undone(folder):
    assert len(nearcopy.dedup(folder, output="plan.csv")) == 2
    assert Path("plan.csv").read_text() == run("dedup", "d")
    Path("plan.csv").write_text("document,kept\nd/c,d/a\n")
    plan = nearcopy.dedup(plan="plan.csv", move_to="spare")
    assert [row.document for row in plan] == ["d/c"]
    assert plan.summary["files"] == 1
    assert sorted(path.name for path in folder.iterdir()) == ["a", "b", "other"]
    assert nearcopy.undo("spare").summary == {"restored": 1, "failed": 0}
    assert (folder / "c").exists()


@pytest.mark.parametrize("name", ["pairs", "dedup", "groups", "survey", "passages", "text", "folders", "tidy"])
def test_the_summary_is_what_the_command_writes(folder, name):
    run(name, "d", "--stats", "stats.json")
    stats = json.loads(Path("stats.json").read_text())
    del stats["seconds"], stats["processor_seconds"], stats["threads"]
    assert getattr(nearcopy, name)(folder).summary == stats


def test_the_path_of_an_index_is_an_index(folder):
    with nearcopy.Index("store.index") as index:
        assert index.add([PROSE], ["first"]).summary["added"] == 1
        assert nearcopy.pairs([PROSE], against=index) == nearcopy.pairs([PROSE], against="store.index")
    assert nearcopy.dedup(["new", PROSE], against="store.index") == [(1, "first", 1.0)]
    assert nearcopy.groups([PROSE], against=Path("store.index"))[0].group == "first"
    with pytest.raises(ValueError, match="^against: a survey needs the documents"):
        nearcopy.survey([PROSE], against="store.index")


def test_errors_and_warnings_name_keywords(folder):
    Path("blank").write_text("---")
    Path("rows.jsonl").write_text('{"body": "a"}\n{"body": "b"}\n')
    for call, message in [
        (lambda: nearcopy.pairs(folder, template=[Path("d/a"), Path("blank")]), "blank: .* cannot be a template"),
        (lambda: nearcopy.pairs(Path("rows.jsonl")), "choose with text_field among"),
        (lambda: nearcopy.pairs(folder, report="d/a"), "not a review page"),
        (lambda: nearcopy.dedup(folder, annotate=True), "^annotate: it changes what out writes"),
        (lambda: nearcopy.compare("rows.jsonl", "d/a", text_field="body"), "add read_as documents"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.warns(nearcopy.InputWarning, match="raise max_size"):
        nearcopy.pairs(folder, max_size=20)
    with pytest.warns(nearcopy.InputWarning, match="^miss_rate: has no effect"):
        nearcopy.survey(folder, miss_rate=0.1)


def test_text_compare_and_patterns_from_a_file(folder):
    assert nearcopy.text(folder / "other") == [("d/other", "something else")]
    found = nearcopy.compare(folder / "a", [PROSE.replace("word7 ", "seven ")], shingle="word:1")
    assert found == (59 / 61, 59 / 60, 59, 60, 60, [("word7", "seven")])
    Path("patterns.fa").write_text(">first\nsomething\n")
    assert [hit[:3] for hit in nearcopy.search(Path("patterns.fa"), folder, max_distance=0)] == [
        ("first", "d/other", 0)
    ]


@pytest.mark.parametrize("kind", [numpy.float32, numpy.float64, numpy.int64])
def test_neighbors_equal_brute_force(kind, tmp_path):
    points = (numpy.random.default_rng(1).random((200, 8)) * 1e4).astype(kind)
    distances = numpy.linalg.norm(points[:, None].astype(float) - points[None], axis=2)
    nearest = distances.argsort(axis=1)[:, 1]
    numpy.save(tmp_path / "points.npy", points)
    for data in (points, numpy.asfortranarray(points), tmp_path / "points.npy"):
        found = nearcopy.neighbors(data, k=1)
        assert [row.neighbor for row in found] == list(nearest)
        assert [row.distance for row in found] == pytest.approx(distances[range(200), nearest])
    votes = nearcopy.neighbors(points, points[:3], 1, labels=range(100, 300))
    assert votes == [(0, 100, 1.0), (1, 101, 1.0), (2, 102, 1.0)]
    assert nearcopy.neighbors(points, box=[(points[5], points[5])]) == [(0, 5, 0.0)]


def test_neighbors_read_an_array_in_place():
    points = numpy.ones((20_000, 64), numpy.float32)
    tracemalloc.start()
    found = nearcopy.neighbors(points, points[:1], 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.summary["vectors"] == 20_000
    assert peak < points.nbytes / 10
