"""How well each preset finds known duplicates, and how fast `survey` and `--ignore-common` are.

Set NEARCOPY_LABELLED to a folder of further sets, each a folder with docs.jsonl and truth.csv.
"""

import csv
import html
import json
import os
import random
import re
import subprocess
import tempfile
import textwrap
from pathlib import Path

from measure import NEARCOPY, WORK, corpus, run, table
from PIL import Image, ImageDraw, ImageFilter, ImageFont
from suite_shared import letters

from corpora import write_jsonl

PRESETS = ["revisions", "ocr", "records", "excerpts"]
Truth = set[frozenset[str]]


def records(path: Path) -> dict[str, str]:
    with path.open() as file:
        return {record["id"]: record["text"] for record in map(json.loads, file)}


def stretches(count: int, words: int, seed: int) -> list[list[str]]:
    """Stretches of real prose that do not overlap."""
    text = re.findall(r"[A-Za-z]{2,}[,.]?", corpus("english").read_text()[1_000_000:9_000_000])
    starts = random.Random(seed).sample(range(0, len(text) - words, words), count)
    return [text[start : start + words] for start in starts]


def printed(text: str, size: int = 34) -> Image.Image:
    """A page of A4 at 200 dpi, a little askew."""
    image = Image.new("L", (1654, 2339), 255)
    ImageDraw.Draw(image).text((130, 150), textwrap.fill(text, 80), font=ImageFont.load_default(size), spacing=14)
    return image.rotate(1.2, Image.Resampling.BICUBIC, fillcolor=255)


def scans(scratch: Path) -> tuple[Path, Truth]:
    """Pages that were blurred, speckled and shrunk like a poor fax, beside their sources."""
    found = {}
    for number, words in enumerate(stretches(40, 250, seed=1)):
        page = printed(" ".join(words)).filter(ImageFilter.GaussianBlur(1.4 + number % 4 * 0.2))
        speckles = Image.frombytes("L", page.size, random.Random(number).randbytes(page.width * page.height))
        Image.blend(page, speckles, 0.25).resize((744, 1052)).save(scratch / "page.jpg", quality=30)
        found[f"scan {number}"] = run(NEARCOPY, "text", "--ocr", scratch / "page.jpg", repeats=1).output
        found[f"source {number}"] = " ".join(words)
    write_jsonl(scratch / "scans.jsonl", found.items())
    return scratch / "scans.jsonl", {frozenset([f"scan {n}", f"source {n}"]) for n in range(40)}


def releases(scratch: Path) -> tuple[Path, Truth]:
    """The prose pages that both releases of the Linux manual have."""
    pages = records(corpus("kdocs"))
    twins = {name: name.replace("-6.1/", "-6.12/") for name in pages if "-6.1/" in name and name.endswith(".rst")}
    truth = {frozenset(both) for both in twins.items() if both[1] in pages}
    write_jsonl(scratch / "releases.jsonl", ((name, pages[name]) for name in sorted(set().union(*truth))))
    return scratch / "releases.jsonl", truth


def web_pages(scratch: Path) -> tuple[Path, Truth]:
    """Pages of the Rust toolchain's books, beside their main text alone."""
    root = Path(subprocess.check_output(["rustc", "--print", "sysroot"], text=True).strip(), "share/doc/rust/html")
    found, truth = {}, set()
    for page in sorted(
        page for book in ("book", "cargo/reference", "nomicon") for page in (root / book).glob("*.html")
    ):
        main = re.search(r"<main>(.*)</main>", page.read_text(), re.DOTALL)
        if main and page.stem not in ("print", "index") and len(main[1]) > 2000:
            found[f"page {page}"] = run(NEARCOPY, "text", page, repeats=1).output
            found[f"main {page}"] = html.unescape(" ".join(re.findall(r"<p>.*?</p>", main[1], re.DOTALL)))
            found[f"main {page}"] = re.sub(r"</?\w[^>]*>", "", found[f"main {page}"])
            truth.add(frozenset([f"page {page}", f"main {page}"]))
    write_jsonl(scratch / "pages.jsonl", found.items())
    return scratch / "pages.jsonl", truth


def f1(documents: Path, truth: Truth, *flags: str) -> float:
    rows = list(csv.reader(run(NEARCOPY, "pairs", documents, *flags, repeats=1).output.splitlines()))[1:]
    found = {frozenset(row[:2]) for row in rows}
    return 2 * len(found & truth) / (len(found) + len(truth))


def presets(scratch: Path) -> None:
    sets = {"two releases": releases(scratch), "poor scans": scans(scratch), "web pages": web_pages(scratch)}
    labelled = os.environ.get("NEARCOPY_LABELLED")
    for truth in sorted(Path(labelled).glob("*/truth.csv")) if labelled else []:
        pairs = {frozenset(row) for row in list(csv.reader(truth.read_text().splitlines()))[1:]}
        sets[truth.parent.name] = (truth.with_name("docs.jsonl"), pairs)
    rows = []
    for name, (documents, pairs) in sets.items():
        run(NEARCOPY, "survey", documents, "--stats", scratch / "stats.json", repeats=1)
        suggestion = json.loads((scratch / "stats.json").read_text())["suggestion"]
        scores = [f1(documents, pairs), *(f1(documents, pairs, "--preset", preset) for preset in PRESETS)]
        rows.append([name, len(pairs), *scores, suggestion])
    table("Pairwise F1", ["set", "true pairs", "default", *PRESETS, "survey suggests"], rows)


def speed(scratch: Path) -> None:
    inputs = [corpus("kdocs"), corpus("gcide"), letters(20_000, 0), letters(200_000, 0)]
    table(
        "survey",
        ["corpus", "seconds"],
        [[path.stem, run(NEARCOPY, "survey", path, repeats=3).seconds] for path in inputs],
    )

    texts = records(letters(20_000, 0.95))
    resent = {name: texts[name.partition("-copies-")[2]] for name in texts if "-copies-" in name}
    write_jsonl(scratch / "resent.jsonl", (texts | resent).items())
    unrelated, rows = run(NEARCOPY, "dedup", letters(20_000, 0)).seconds, []
    for limit in [[], ["--memory", "64M"]]:
        done = run(NEARCOPY, "dedup", scratch / "resent.jsonl", "--ignore-common", "1%", *limit)
        dropped = {line.split(",")[0] for line in done.output.splitlines()[1:]}
        rows.append(
            [" ".join(limit), done.seconds, done.seconds / unrelated, done.megabytes, str(dropped == set(resent))]
        )
    header = ["limit", "seconds", "times unrelated", "MB", "drops just the planted"]
    table("dedup --ignore-common 1% of 20,000 letters, 95% one template", header, rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(dir=WORK) as folder:
        presets(Path(folder))
        speed(Path(folder))
