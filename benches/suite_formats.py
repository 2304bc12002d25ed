"""PDF text against `pdftotext`'s on Debian's manuals, and the speed of HTML extraction."""

import gzip
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import BENCHES, NEARCOPY, WORK, run, table

from corpora import unpack

MANUALS = [
    "bash-doc",
    "debian-faq-ru",
    "debian-reference-en",
    "debian-reference-ja",
    "debian-reference-zh-cn",
    "gnuplot-doc",
    "maint-guide-ru",
    "maint-guide-zh-tw",
    "r-doc-pdf",
]


def manuals() -> list[Path]:
    folder = WORK / "corpora/manuals"
    if not folder.exists():
        with tempfile.TemporaryDirectory(dir=WORK) as scratch:
            (built := Path(scratch, "built")).mkdir()
            for path in unpack(Path(scratch), *MANUALS).rglob("*.pdf*"):
                if not path.is_symlink() and path.name != "refman.pdf":
                    content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
                    (built / path.name.removesuffix(".gz")).write_bytes(content)
            folder.parent.mkdir(exist_ok=True)
            built.rename(folder)
    return sorted(folder.iterdir())


def score_row(pdf: Path) -> list[object]:
    def jaccard(other: Path, *flags: str) -> float:
        found = run(NEARCOPY, "pairs", ours, other, "-t", "0.001", "--exact", "--format", "jsonl", *flags, repeats=1)
        return float(json.loads(found.output)["jaccard"]) if found.output else 0.0

    with tempfile.TemporaryDirectory() as scratch:
        ours, theirs, drawn = (Path(scratch, name) for name in ("ours.txt", "theirs.txt", "drawn.txt"))
        extraction = run(NEARCOPY, "text", pdf, "-o", ours, repeats=1)
        reference = run("pdftotext", pdf, theirs, repeats=1)
        run("pdftotext", "-raw", pdf, drawn, repeats=1)
        scores = [jaccard(theirs), jaccard(drawn), jaccard(theirs, "--shingle", "word:1")]
    return [pdf.name, *scores, extraction.seconds, reference.seconds]


def html_speed() -> None:
    root = subprocess.run(["rustc", "--print", "sysroot"], capture_output=True, text=True, check=True).stdout.strip()
    docs = Path(root, "share/doc/rust/html")
    megabytes = sum(path.stat().st_size for path in docs.rglob("*.html")) / 1e6
    seconds = run(NEARCOPY, "text", docs, "--include", "*.html", "-j1", "-o", "/dev/null", repeats=3).seconds
    table(
        "The toolchain's HTML docs, one thread", ["MB", "seconds", "MB/s"], [[megabytes, seconds, megabytes / seconds]]
    )


if __name__ == "__main__":
    subprocess.run([BENCHES.parent / "scripts/need", "poppler-utils", "pdftotext"], check=True)
    header = ["file", "jaccard", "against -raw", "words alone", "seconds", "pdftotext's seconds"]
    table("PDF text against pdftotext's", header, [score_row(pdf) for pdf in [*map(Path, sys.argv[1:]), *manuals()]])
    html_speed()
