"""Office files that LibreOffice saves: whether each pairs with its plain text, and how fast they are read."""

import csv
import random
import shutil
import subprocess
import tempfile
import time
from collections.abc import Sequence
from html import escape
from pathlib import Path

from measure import BENCHES, NEARCOPY, WORK, run, table
from suite_choosing import printed, stretches

TEXTS = ["doc", "docx", "dotx", "odt", "ott", "fodt", "rtf", "epub", "html", "pdf", "xml:MS Word 2003 XML"]
SLIDES = ["ppt", "pptx", "odp", "pps", "potx"]
TABLES = ["xls", "xlsx", "ods", "fods", "xlsm"]
ALPHABETS = {
    "russian": "абвгдежзиклмнопрстуфхцчшыэюя",
    "japanese": "あいうえおかきくけこさしすせそ日本語文字東京会社契約",
}


def convert(files: Sequence[Path], to: str, out: Path, *flags: str) -> None:
    profile = f"-env:UserInstallation={(WORK / 'libreoffice').as_uri()}"
    command = ["soffice", profile, "--headless", *flags, "--convert-to", to, "--outdir", str(out), *map(str, files)]
    subprocess.run(command, check=True, capture_output=True)


def paragraphs(language: str) -> list[str]:
    if language == "english":
        return [" ".join(words) for words in stretches(12, 40, seed=3)]
    dice, space = random.Random(1), " " if language == "russian" else "、"
    return [space.join("".join(dice.choices(ALPHABETS[language], k=6)) for _ in range(40)) for _ in range(12)]


def slides(texts: Sequence[str]) -> str:
    spaces = {"office": "office", "draw": "drawing", "text": "text", "svg": "svg-compatible"}
    names = " ".join(
        f'xmlns:{short}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for short, name in spaces.items()
    )
    box = "<draw:text-box><text:p>{}</text:p></draw:text-box>"
    frame = f'<draw:page><draw:frame svg:width="20cm" svg:height="9cm">{box}</draw:frame></draw:page>'
    pages = "".join(frame.format(escape(text)) for text in texts)
    kind = 'office:mimetype="application/vnd.oasis.opendocument.presentation"'
    body = f"<office:body><office:presentation>{pages}</office:presentation></office:body>"
    return f'<?xml version="1.0"?><office:document {names} {kind}>{body}</office:document>'


def score(source: Path, saved: Path, *flags: str) -> float:
    done = run(NEARCOPY, "pairs", saved, "--against", source, "-t", "0.01", "--as", "documents", *flags, repeats=1)
    return max((float(row["jaccard"]) for row in csv.DictReader(done.output.splitlines())), default=0.0)


def formats(scratch: Path) -> None:
    languages, saved = ["english", *ALPHABETS], scratch / "saved"
    for language in languages:
        (scratch / f"{language}.txt").write_text("\n".join(paragraphs(language)), encoding="utf-8-sig")
        (scratch / f"{language}.fodp").write_text(slides(paragraphs(language)))
    rows: list[list[object]] = []
    for kinds, suffix in [(TEXTS, "txt"), (SLIDES, "fodp")]:
        for kind in kinds:
            convert([scratch / f"{language}.{suffix}" for language in languages], kind, saved)
            extension = kind.partition(":")[0]
            rows.append(
                [extension, *(score(scratch / f"{name}.txt", saved / f"{name}.{extension}") for name in languages)]
            )
    table("A text against itself in each format", ["format", *languages], rows)

    dice = random.Random(2)
    cells = (
        f"{word},2024-{at % 12 + 1:02}-{at % 28 + 1:02},{dice.randint(1, 99999) / 100:g},{dice.getrandbits(40)}"
        for at, (word, _) in enumerate(stretches(300, 2, seed=4))
    )
    (scratch / "table.csv").write_text("name,date,sum,number\n" + "\n".join(cell.replace(",,", ",") for cell in cells))
    for kind in TABLES:
        convert([scratch / "table.csv"], kind, saved)
    table(
        "A table against its CSV", TABLES, [[score(scratch / "table.csv", saved / f"table.{kind}") for kind in TABLES]]
    )

    page = printed(" ".join(paragraphs("english")[:8]))
    (scratch / "page.txt").write_text(" ".join(paragraphs("english")[:8]))
    for kind in ("png", "pdf"):
        page.save(scratch / f"page.{kind}", resolution=200)
    scores = [score(scratch / "page.txt", scratch / f"page.{kind}", "--ocr") for kind in ("png", "pdf")]
    table("A page at 200 dpi against its source, under --ocr", ["png", "pdf"], [scores])


def speed(scratch: Path, count: int = 1000) -> None:
    """It reads what `formats` saved. LibreOffice has no plain text for slides, so it writes those as flat XML."""
    kinds = {"txt:Text": ["doc", "docx", "odt", "rtf"], "csv": ["xls", "xlsx", "ods"], "fodp": ["ppt", "pptx", "odp"]}
    folder, theirs = scratch / "mixed", 0.0
    folder.mkdir()
    for to, extensions in kinds.items():
        for extension in extensions:
            source = scratch / f"saved/{'table' if to == 'csv' else 'english'}.{extension}"
            copies = [Path(shutil.copy(source, folder / f"{at}-{extension}.{extension}")) for at in range(count // 10)]
            started = time.perf_counter()
            convert(copies, to, scratch / "converted")
            theirs += time.perf_counter() - started
    ours = run(NEARCOPY, "text", folder).seconds
    table(f"{count} office files", ["nearcopy text", "LibreOffice", "ratio"], [[ours, theirs, theirs / ours]])


def mailbox(scratch: Path) -> None:
    texts = [" ".join(words) for words in stretches(2000, 300, seed=5)]
    with (scratch / "big.mbox").open("w") as file:
        dice = random.Random(3)
        while file.tell() < 1 << 30:
            body = "\n".join(dice.sample(texts, 3))
            file.write("From a@example.org Thu Feb 29 09:00:00 2024\n")
            file.write(f"From: a@example.org\nSubject: {dice.random()}\n\n{body}\n\n")
    done = run(NEARCOPY, "dedup", scratch / "big.mbox", "--memory", "256M", repeats=1)
    table("dedup --memory 256M of a mailbox of 1 GiB", ["seconds", "MB"], [[done.seconds, done.megabytes]])


if __name__ == "__main__":
    for package, program in [("writer", "lowriter"), ("calc", "localc"), ("impress", "loimpress")]:
        subprocess.run([BENCHES.parent / "scripts/need", f"libreoffice-{package}", program], check=True)
    with tempfile.TemporaryDirectory(dir=WORK) as temporary:
        formats(Path(temporary))
        speed(Path(temporary))
        mailbox(Path(temporary))
