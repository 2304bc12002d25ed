"""`decontaminate`: speed beside its targets, memory, and recall on planted items.

NEARCOPY_TEST_SETS names files of JSON Lines with a field `question`, such as GSM8K and MMLU, between colons.
Without it, the items are sentences of the dictionary.
"""

import csv
import gzip
import json
import os
import random
import re
from collections.abc import Iterator
from pathlib import Path

import shapes
from measure import NEARCOPY, corpus, run, table
from suite_speed import baseline, in_turns, verdict, warm


def questions() -> list[str]:
    if "NEARCOPY_TEST_SETS" not in os.environ:
        sentences = re.findall(r"[A-Z][^.]{60,400}\.", " ".join(corpus("english").read_text().split()))
        return random.Random(1).sample(sentences, 15_000)
    found = []
    for name in os.environ["NEARCOPY_TEST_SETS"].split(":"):
        with (gzip.open if name.endswith(".gz") else open)(name, "rt") as file:
            found += [json.loads(line)["question"] for line in file]
    return found


def recombined(items: list[str], count: int) -> Iterator[str]:
    """The items, and then new ones in their style: each opens as one does, and goes on in stretches of others."""
    yield from items
    dice = random.Random(2)
    split = [item.split() for item in items]
    for _ in range(count - len(items)):
        model = dice.choice(split)
        words = model[:5]
        while len(words) < len(model):
            other = dice.choice(split)
            start = dice.randrange(len(other) or 1)
            words += other[start : start + 3]
        yield " ".join(words)


def job(path: Path, items: Path, *flags: str) -> list[object]:
    return [NEARCOPY, "decontaminate", warm(path), "--against", items, *flags]


def scan_seconds(path: Path, items: Path, turns: int) -> float:
    """Without the start-up, which a corpus of one line measures."""
    whole, start = in_turns(job(path, items), job(shapes.stored("one-line", lambda: iter(["a"])), items), turns)
    return whole.seconds - start.seconds


def speed(items: list[str]) -> None:
    def stored_items(count: int) -> Path:
        return shapes.stored(f"items-{len(items)}-{count}", lambda: recombined(items, count))

    kdocs, own = corpus("kdocs"), stored_items(len(items))
    pairs, leaks = in_turns([baseline(), "pairs", kdocs], job(kdocs, own), 11)
    scan = scan_seconds(kdocs, own, 7)
    tenfold = scan_seconds(kdocs, stored_items(10 * len(items)), 7)
    asked = stored_items(300_000)
    dense = scan_seconds(asked, own, 3) / asked.stat().st_size
    copies = shapes.stored(f"items-{len(items)}-copies", lambda: iter(items * 20))
    leaking = scan_seconds(copies, own, 3) / copies.stat().st_size
    usual = scan / kdocs.stat().st_size
    small, large = (run(*job(shapes.unrelated(count, 150), own), repeats=1) for count in (50_000, 500_000))
    million = run(*job(kdocs, stored_items(1_000_000), "--memory", "2G"), repeats=1)
    figures = [
        (f"kdocs in {leaks.seconds:.2f} s: times the baseline's pairs", leaks.seconds / pairs.seconds, 1.5),
        ("ten times the items: times the scan", tenfold / scan, 2),
        ("a corpus of such questions: times the scan, for each byte", dense / usual, 5),
        ("a corpus of the items themselves", leaking / usual, 5),
        (f"ten times the corpus: times the {small.megabytes:.0f} MB", large.megabytes / small.megabytes, 1.1),
        (f"a million items, in {million.seconds:.1f} s: MB", million.megabytes, 2000),
    ]
    rows = [[name, figure, target, verdict(figure <= target)] for name, figure, target in figures]
    table(f"{len(items):,} items", ["work", "figure", "at most", ""], rows)


def recall(items: list[str]) -> None:
    dice = random.Random(3)
    chosen = [(at, item.split()) for at, item in enumerate(items) if len(item.split()) >= 25][:2000]
    rows = []
    for percent in (0, 5, 10, 15):

        def planted(percent: int = percent) -> Iterator[str]:
            for (_, words), around in zip(chosen, shapes.random_texts(len(chosen), 200, 1), strict=True):
                changed = set(dice.sample(range(len(words)), len(words) * percent // 100))
                edited = " ".join("changed" if at in changed else word for at, word in enumerate(words))
                yield f"{around[:600]} {edited} {around[600:]}"

        path = shapes.stored(f"leaks-{len(items)}-{percent}", planted)
        own = shapes.stored(f"items-{len(items)}-{len(items)}", lambda: iter(items))
        found = {(row[0], row[1]) for row in csv.reader(run(*job(path, own), repeats=1).output.splitlines())}
        hits = sum((str(document), str(item)) in found for document, (item, _) in enumerate(chosen))
        rows.append([f"{percent}%", len(chosen), hits])
    table("Items planted in random text", ["words changed", "planted", "found"], rows)


if __name__ == "__main__":
    all_items = questions()
    speed(all_items)
    recall(all_items)
