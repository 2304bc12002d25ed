"""Text that is largely shared, and loose settings: beside unrelated text, and beside an earlier build.

Set NEARCOPY_BEFORE to another build of the command to get the columns that compare with it.
"""

import csv
import json
import os
import subprocess
import tempfile
from pathlib import Path

import numpy
import templates
from measure import NEARCOPY, WORK, Run, corpus, run, table

BEFORE = os.environ.get("NEARCOPY_BEFORE")
LOOSE = [
    ("gcide", "--shingle char:5 -t 0.5"),
    ("kdocs", "--shingle char:5 -t 0.4"),
    ("kdocs", "--shingle word:3 -t 0.1"),
    ("gcide", "--shingle word:1 --measure containment"),
]


def letters(count: int, share: float, forms: int = 1, slots: int = 3) -> Path:
    path = WORK / f"corpora/letters-{count}-{share}-{forms}-{slots}.jsonl"
    path.parent.mkdir(parents=True, exist_ok=True)
    return path if path.exists() else templates.generate(count, share, path, forms, slots)


def planted_found(result: Run, count: int) -> str:
    names = {name for row in csv.reader(result.output.splitlines()) for name in row[:2] if "-copies-" in name}
    return f"{len(names):,} of {count // 100:,}"


def templated() -> None:
    jobs = [["pairs"], ["dedup"], ["pairs", "--exact"]]
    unrelated = run(NEARCOPY, "pairs", letters(200_000, 0)).seconds
    rows: list[list[object]] = [["unrelated", unrelated, 1.0, "", "", ""]]
    for share, forms, slots in [(0.4, 1, 3), (0.7, 1, 3), (0.85, 1, 3), (0.85, 1, 1), (0.85, 50, 2)]:
        runs = [run(NEARCOPY, *job, letters(200_000, share, forms, slots), repeats=3) for job in jobs]
        name = f"{share:.0%} from {forms} templates, {slots} slots"
        rows.append(
            [name, runs[0].seconds, *(one.seconds / unrelated for one in runs), planted_found(runs[0], 200_000)]
        )
    table("200,000 letters", ["corpus", "seconds", "pairs", "dedup", "--exact", "planted"], rows)

    rows = []
    for limit in [[], ["--memory", "1G"]]:
        small, large = (run(NEARCOPY, "dedup", letters(n, 0.85), *limit, repeats=3) for n in (200_000, 2_000_000))
        ratio = large.seconds / small.seconds
        rows.append([" ".join(limit), large.seconds, ratio, large.megabytes, planted_found(large, 2_000_000)])
    table("dedup of 2,000,000 letters, 85% one template", ["limit", "seconds", "times 200,000", "MB", "planted"], rows)


def loose() -> None:
    rows = []
    for name, flags in LOOSE:
        now = run(NEARCOPY, "pairs", corpus(name), *flags.split(), repeats=3)
        row: list[object] = [name, flags, now.output.count("\n") - 1, now.seconds, "", ""]
        if BEFORE:
            before = run(BEFORE, "pairs", corpus(name), *flags.split(), repeats=1)
            row[4:] = [before.seconds / now.seconds, before.output == now.output]
        rows.append(row)
    table("Loose settings", ["corpus", "setting", "pairs", "seconds", "times faster than before", "same rows"], rows)


def index(scratch: Path) -> None:
    lines = letters(40_000, 0.85).read_text().splitlines(keepends=True)
    stored, queries = scratch / "stored.jsonl", scratch / "queries.jsonl"
    stored.write_text("".join(lines[::2]))
    queries.write_text("".join(lines[1::2]))
    run(NEARCOPY, "index", "add", scratch / "i", stored, repeats=1)
    query, direct = (
        run(NEARCOPY, "index", "query", scratch / "i", queries),
        run(NEARCOPY, "pairs", queries, "--against", stored),
    )
    header = ["index query", "pairs --against", "ratio", "same rows"]
    row = [query.seconds, direct.seconds, query.seconds / direct.seconds, query.output == direct.output]
    table("20,000 letters against 20,000", header, [row])


def embeddings(scratch: Path) -> None:
    dice = numpy.random.default_rng(1)
    vectors = dice.standard_normal((200_000, 384), numpy.float32)
    vectors[99::100] = vectors[::100] + 0.3 * dice.standard_normal((2000, 384), numpy.float32)
    numpy.save(scratch / "large.npy", vectors)
    numpy.save(scratch / "small.npy", vectors[:20_000])
    job = ["neighbors", "--metric", "cosine", "--within", "0.05"]
    scan = run(NEARCOPY, *job, scratch / "small.npy", repeats=3).seconds
    hashed = run(NEARCOPY, *job, scratch / "large.npy", "--recall", "0.95", repeats=3)
    a, b = vectors[::100], vectors[99::100]
    true = (1 - (a * b).sum(1) / numpy.linalg.norm(a, axis=1) / numpy.linalg.norm(b, axis=1) <= 0.05).sum()
    row = [hashed.seconds, hashed.seconds / scan, (hashed.output.count("\n") - 1) / 2 / float(true)]
    table("200,000 embeddings of 384", ["seconds", "times the scan of 20,000", "recall"], [row])


def shards(scratch: Path) -> None:
    plain = scratch / "kdocs.jsonl"
    plain.write_bytes(corpus("kdocs").read_bytes())
    for packer in ("gzip", "zstd"):
        subprocess.run([packer, "-kq", plain], check=True)
    cyrillic = str.maketrans("abcdefghijklmnopqrstuvwxyz", "абцдефгхийклмнопярстужвьыз")
    texts = [json.loads(line)["text"].translate(cyrillic) for line in letters(40_000, 0).open()]
    for name, escaped in (("utf8", False), ("escaped", True)):
        records = (json.dumps({"text": text}, ensure_ascii=escaped) + "\n" for text in texts)
        (scratch / f"{name}.jsonl").write_text("".join(records))
    rows = []
    for name, build in {"now": NEARCOPY, "before": BEFORE}.items():
        if build:
            write = 'rm -rf "$2"; "$0" dedup "$1" --out "$2"'
            out = [run("sh", "-c", write, build, f"{plain}{end}", scratch / "o").seconds for end in ("", ".zst", ".gz")]
            read = [run(build, "pairs", scratch / f"{kind}.jsonl").seconds for kind in ("utf8", "escaped")]
            rows.append([name, out[0], out[1] / out[0], out[2] / out[0], read[1] / read[0]])
    table("Shards", ["build", "plain --out", "zstd, times that", "gzip", "escaped JSON, times UTF-8"], rows)


if __name__ == "__main__":
    templated()
    loose()
    for suite in (index, embeddings, shards):
        with tempfile.TemporaryDirectory(dir=WORK) as folder:
            suite(Path(folder))
