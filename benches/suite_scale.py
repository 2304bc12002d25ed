"""`dedup` under a memory cap and in giant buckets, and the stored index. Needs about 12 GB of disk."""

import csv
import itertools
import json
import tempfile
from pathlib import Path

from generate import generate
from measure import NEARCOPY, WORK, corpus, run, table


def planted(count: int) -> Path:
    path = WORK / f"corpora/planted-{count}.jsonl"
    if not path.exists():
        generate(corpus("english"), count, path)
    return path


def capped() -> None:
    rows: list[list[object]] = []
    for count in (500_000, 5_000_000):
        result = run(NEARCOPY, "dedup", planted(count), "--memory", "1G", repeats=3)
        found = sum(row[0].endswith(f"-copies-{row[1]}") for row in csv.reader(result.output.splitlines()))
        rows.append([count, planted(count).stat().st_size / 1e6, result.seconds, result.megabytes, count // 10, found])
    table("dedup --memory 1G", ["documents", "MB of input", "seconds", "MB", "planted", "found"], rows)
    command = [NEARCOPY, "pairs", corpus("kernel"), "--hidden", "--no-extract"]
    results = {"none": run(*command, repeats=3), "256M": run(*command, "--memory", "256M", repeats=3)}
    rows = [
        [cap, r.seconds, r.megabytes, "yes" if r.output == results["none"].output else "NO"]
        for cap, r in results.items()
    ]
    table("pairs on the kernel tree", ["--memory", "seconds", "MB", "same bytes"], rows)


def giant_bucket(scratch: Path) -> None:
    rows: list[list[object]] = []
    words, path = [f"w{n}" for n in range(300)], scratch / "giant.jsonl"
    for count in (50_000, 500_000):
        with path.open("w") as file:
            for n in range(count):
                file.write(json.dumps({"text": " ".join([*words[: n % 300], f"x{n}", *words[n % 300 + 1 :]])}) + "\n")
        result = run(NEARCOPY, "dedup", path, repeats=3)
        rows.append([count, result.seconds, result.megabytes, len(result.output.splitlines()) - 1])
    table("dedup of texts that differ in one word of 300", ["documents", "seconds", "MB", "dropped"], rows)


def stored_index(scratch: Path) -> None:
    index, stored = scratch / "index", planted(1_000_000)
    rows: list[list[object]] = []

    def measure(label: str, count: int, action: str, path: Path, repeats: int = 1) -> str:
        result = run(NEARCOPY, "index", action, index, path, repeats=repeats)
        rows.append([label, result.seconds, count / result.seconds, result.megabytes])
        return result.output

    def part(start: int, count: int) -> Path:
        with planted(5_000_000).open() as lines:
            (path := scratch / f"{start}.jsonl").write_text("".join(itertools.islice(lines, start, start + count)))
        return path

    measure("add 1,000,000 to a new index", 1_000_000, "add", stored)
    size = index.stat().st_size / 1e6
    measure("add them again, unchanged", 1_000_000, "add", stored)
    measure("query 1", 1, "query", part(999_999, 1), repeats=15)
    later = part(1_000_000, 100_000)
    same = (
        measure("query 100,000", 100_000, "query", later)
        == run(NEARCOPY, "pairs", later, "--against", stored, repeats=1).output
    )
    measure("add 100,000 more", 100_000, "add", later)
    title = (
        f"The index ({size:,.0f} MB for a million); its answers {'equal' if same else 'DIFFER FROM'} pairs --against"
    )
    table(title, ["step", "seconds", "documents a second", "MB"], rows)


if __name__ == "__main__":
    capped()
    with tempfile.TemporaryDirectory(dir=WORK) as folder:
        giant_bucket(Path(folder))
        stored_index(Path(folder))
