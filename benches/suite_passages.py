"""`passages` beside `pairs`, at scale, and on passages that were edited."""

import csv
import random
import tempfile
from pathlib import Path

from measure import NEARCOPY, WORK, corpus, run, table
from suite_choosing import stretches
from suite_scale import planted

from corpora import write_jsonl


def beside_pairs() -> None:
    jobs = [["pairs"], ["passages"], ["passages", "-t", "0.5"]]
    runs = [run(NEARCOPY, *job, corpus("kdocs")) for job in jobs]
    rows = [
        [" ".join(job), one.seconds, one.seconds / runs[0].seconds, one.megabytes]
        for job, one in zip(jobs, runs, strict=True)
    ]
    table("kdocs", ["job", "seconds", "times pairs", "MB"], rows)


def scale(scratch: Path) -> None:
    small, large = (run(NEARCOPY, "passages", planted(n), "--memory", "1G", repeats=1) for n in (500_000, 5_000_000))
    roomy = run(NEARCOPY, "passages", planted(500_000), repeats=1)
    rows: list[list[object]] = [
        [
            "500,000",
            small.seconds,
            1.0,
            small.megabytes,
            f"the same bytes without a limit: {small.output == roomy.output}",
        ],
        ["5,000,000", large.seconds, large.seconds / small.seconds, large.megabytes, ""],
    ]
    footer = " ".join(f"footer{number}" for number in range(60))
    for count in (50_000, 500_000):
        words = (" ".join(f"w{number}x{word}" for word in range(60)) for number in range(count))
        write_jsonl(scratch / "footers.jsonl", ((str(at), f"{own} {footer}") for at, own in enumerate(words)))
        done = run(NEARCOPY, "passages", scratch / "footers.jsonl", "--memory", "1G", repeats=3)
        rows.append(
            [f"{count:,} with one footer", done.seconds, "", done.megabytes, f"{done.output.count(chr(10)) - 1} rows"]
        )
    table("passages --memory 1G", ["documents", "seconds", "ratio", "MB", ""], rows)


def edited(scratch: Path) -> None:
    """200 words of each source stand in another text, with each word changed, doubled or lost once in twenty times."""
    dice, texts = random.Random(1), stretches(1000, 600, seed=2)
    documents, places = {f"source {at}": " ".join(words) for at, words in enumerate(texts[:500])}, {}
    for at, (source, host) in enumerate(zip(texts[:500], texts[500:], strict=True)):
        copy: list[str] = []
        for word in source[200:400]:
            other = dice.choice(host)
            copy += dice.choice([[other], [word, other], []]) if dice.random() < 0.05 else [word]
        before, passage = " ".join(host[:300]) + " ", " ".join(copy)
        documents[f"host {at}"] = f"{before}{passage} {' '.join(host[300:])}"
        places[f"host {at}"] = set(range(len(before), len(before) + len(passage)))
    write_jsonl(scratch / "edited.jsonl", documents.items())
    rows = list(
        csv.DictReader(run(NEARCOPY, "passages", scratch / "edited.jsonl", "-t", "0.5", repeats=1).output.splitlines())
    )
    covered: dict[str, set[int]] = {name: set() for name in documents}
    for row in rows:
        covered[row["document"]].update(range(int(row["start"]), int(row["end"])))
    found = sum(bool(place & covered[name]) for name, place in places.items()) / len(places)
    share = sum(len(place & covered[name]) for name, place in places.items()) / sum(map(len, places.values()))
    padding = sum(len(covered[name] - place) for name, place in places.items()) / sum(map(len, places.values()))
    least = min(float(row["jaccard"]) for row in rows)
    table(
        "500 edited passages, -t 0.5",
        ["found", "covered", "outside", "least jaccard"],
        [[found, share, padding, least]],
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(dir=WORK) as folder:
        beside_pairs()
        edited(Path(folder))
        scale(Path(folder))
