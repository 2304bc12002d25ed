"""Speed beside its targets: against an earlier release and Daft, at ten times the size, and on all cores.

suite_speed.py [lead] [growth] [cores] runs those parts alone. NEARCOPY_BASELINE names a built command
of the baseline, which is otherwise built from git.
"""

import csv
import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import shapes
from measure import BENCHES, NEARCOPY, WORK, Run, corpus, run, table

BASELINE_COMMIT = "5f4b32a"
KERNEL_FLAGS = ["--hidden", "--no-extract"]


def baseline() -> Path:
    if "NEARCOPY_BASELINE" in os.environ:
        return Path(os.environ["NEARCOPY_BASELINE"])
    folder = WORK / f"baseline-{BASELINE_COMMIT}"
    folder.mkdir(exist_ok=True)
    source = subprocess.run(["git", "archive", BASELINE_COMMIT], cwd=BENCHES.parent, capture_output=True, check=True)
    subprocess.run(["tar", "-xC", folder], input=source.stdout, check=True)
    subprocess.run(["cargo", "build", "--release", "--locked", "-q", "--target-dir", "target"], cwd=folder, check=True)
    return folder / "target/release/nearcopy"


def in_turns(first: list[object], second: list[object], turns: int) -> tuple[Run, Run]:
    """Each one's median run. Taking turns evens out the machine's drift."""
    runs = [(run(*first, repeats=1), run(*second, repeats=1)) for _ in range(turns)]
    medians = [sorted(own, key=lambda one: one.seconds)[turns // 2] for own in zip(*runs, strict=True)]
    return medians[0], medians[1]


def warm(path: Path) -> Path:
    for file in path.rglob("*") if path.is_dir() else [path]:
        if file.is_file():
            with file.open("rb") as opened:
                while opened.read(1 << 20):
                    pass
    return path


def verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"


def lead() -> None:
    old, kdocs = baseline(), corpus("kdocs")
    jobs: list[tuple[str, Path, list[str], float, int]] = [
        ("pairs", kdocs, [], 1.4, 11),
        ("pairs", corpus("gcide"), [], 1.0, 11),
        ("dedup", corpus("kernel"), KERNEL_FLAGS, 1.6, 3),
        ("dedup", shapes.unrelated(2_000_000, 100), [], 1.5, 3),
        ("dedup", shapes.prose(100_000), ["--preset", "ocr"], 3.0, 1),
        ("pairs", kdocs, ["--shingle", "char:4", "-t", "0.5"], 2.0, 3),
        ("pairs", kdocs, ["--shingle", "word:2", "-t", "0.25"], 2.0, 3),
        ("passages", shapes.footed(100_000), [], 2.0, 3),
    ]
    rows = []
    for command, path, flags, target, turns in jobs:
        before, now = in_turns([old, command, warm(path), *flags], [NEARCOPY, command, path, *flags], turns)
        times = before.seconds / now.seconds
        work = " ".join([command, path.stem, *flags])
        figures = [before.seconds, now.seconds, times, target, verdict(times >= target)]
        rows.append([work, *figures, before.megabytes, now.megabytes, "yes" if before.output == now.output else "NO"])
    header = ["work", "baseline, s", "now, s", "times faster", "target", "", "baseline, MB", "now, MB", "same rows"]
    table(f"Beside {BASELINE_COMMIT}", header, rows)

    daft, now = in_turns([sys.executable, BENCHES / "peer_daft.py", kdocs], [NEARCOPY, "pairs", kdocs], 3)
    ours = {frozenset(row[:2]) for row in csv.reader(now.output.splitlines()[1:])}
    theirs = {frozenset(line.split("\t")) for line in daft.output.splitlines()}
    times = daft.seconds / now.seconds
    row = [daft.seconds, now.seconds, times, 10, verdict(times >= 10), len(ours - theirs), len(theirs - ours)]
    table("Beside Daft, on kdocs", ["Daft, s", "now, s", "times faster", "target", "", "it misses", "false"], [row])


def growth() -> None:
    jobs: list[tuple[Callable[[int], Path], int, list[str]]] = [
        (shapes.letters, 200_000, ["dedup"]),
        (shapes.prose, 10_000, ["dedup", "--preset", "ocr"]),
        (lambda count: shapes.unrelated(count, 150), 500_000, ["passages", "--memory", "1G"]),
        (shapes.contracts, 5_000, ["dedup"]),
        (shapes.contracts, 2_000, ["dedup", "--preset", "revisions"]),
        (shapes.contracts, 2_000, ["survey"]),
        (shapes.contracts, 2_000, ["passages", "-t", "0.5"]),
    ]
    rows = []
    for shape, count, job in jobs:
        small = run(NEARCOPY, *job, warm(shape(count)), repeats=3).seconds
        large = run(NEARCOPY, *job, warm(shape(10 * count)), repeats=1).seconds
        times = large / small
        rows.append([" ".join([*job, shape(count).stem]), small, large, times, 12, verdict(times <= 12)])
    table("Ten times the input", ["work", "seconds", "tenfold, s", "times as long", "target", ""], rows)


def busy_cores(*job: object) -> float:
    """Of two. `OUT` stands for a new path."""
    shares: list[float] = []
    for _ in range(3):
        with tempfile.TemporaryDirectory(dir=WORK) as scratch:
            arguments = [Path(scratch, "out") if argument == "OUT" else argument for argument in job]
            run(NEARCOPY, *arguments, "--threads", 2, "--stats", Path(scratch, "stats"), repeats=1)
            stats = json.loads(Path(scratch, "stats").read_text())
        shares.append(stats["processor_seconds"]["total"] / stats["seconds"]["total"])
    return statistics.median(shares)


def cores() -> None:
    records, folder = shapes.unrelated(500_000, 150), corpus("kernel") / "fs"
    packed = records.with_suffix(".jsonl.zst")
    if not packed.exists():
        subprocess.run(["zstd", "-q", "-1", records, "-o", packed], check=True)
    jobs: list[tuple[list[object], Path, float]] = [
        (["dedup"], records, 1.95),
        (["dedup"], packed, 1.95),
        (["dedup", "--out", "OUT"], records, 1.95),
        (["passages"], records, 1.95),
        (["dedup", *KERNEL_FLAGS], folder, 1.95),
        (["dedup", "--out", "OUT", *KERNEL_FLAGS], folder, 1.95),
        (["passages", *KERNEL_FLAGS], folder, 1.95),
        (["index", "add", "OUT"], shapes.unrelated(100_000, 300), 1.6),
    ]
    rows = []
    for job, path, target in jobs:
        busy = busy_cores(*job, warm(path))
        rows.append([" ".join(map(str, [*job, path.name])), busy, target, verdict(busy >= target), f"{2 - busy:.0%}"])
    table("Two cores", ["work", "cores busy", "target", "", "time with one idle"], rows)


if __name__ == "__main__":
    for part in (lead, growth, cores):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
