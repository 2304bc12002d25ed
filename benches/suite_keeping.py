"""Holding back stays linear: notices with one text, and filled copies of one workbook."""

import random
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path

from measure import NEARCOPY, WORK, run, table

NOTICE = " ".join(f"word{number}" for number in range(120))
LINK = '<Relationships><Relationship Id="r" Type="x/worksheet" Target="sheet.xml"/></Relationships>'


def notices(folder: Path, count: int) -> None:
    """Every hundredth is the one before it, saved again."""
    with (folder / "sent.mbox").open("w") as out:
        for number in range(count):
            flat = number - (number % 100 == 99)
            out.write("From - Thu Feb 29 10:00:00 2024\nFrom: office@example.org\nSubject: Notice\n")
            out.write(f"To: flat{flat}@example.org\nDate: Thu, 29 Feb 2024 10:00:00 +0000\n\n{NOTICE}\n\n")


def checklists(folder: Path, count: int) -> None:
    """Forty marks in three columns. Every hundredth is the one before it, with one mark moved."""
    draw = random.Random(1)
    marks: list[str] = []
    for number in range(count):
        marks = ["B", *marks[1:]] if number % 100 == 99 else draw.choices("BCD", k=40)
        rows = "".join(
            f'<row><c t="inlineStr"><is><t>point {row} of the yearly check</t></is></c>'
            f'<c r="{mark}{row}" t="inlineStr"><is><t>X</t></is></c>'
            f'<c r="E{row}"><f>COUNTA(B{row}:D{row})</f><v>1</v></c></row>'
            for row, mark in enumerate(marks, 1)
        )
        with zipfile.ZipFile(folder / f"{number:06}.xlsx", "w") as book:
            book.writestr("xl/workbook.xml", '<workbook><sheet r:id="r"/></workbook>')
            book.writestr("xl/_rels/workbook.xml.rels", LINK)
            book.writestr("xl/sheet.xml", f"<sheetData>{rows}</sheetData>")


def measure(make: Callable[[Path, int], None], count: int) -> tuple[float, int]:
    with tempfile.TemporaryDirectory(dir=WORK) as folder:
        make(Path(folder), count)
        done = run(NEARCOPY, "dedup", folder, repeats=3)
    return done.seconds, len(done.output.splitlines()) - 1


if __name__ == "__main__":
    rows = []
    for make in [notices, checklists]:
        tenth, _ = measure(make, 5_000)
        seconds, dropped = measure(make, 50_000)
        rows.append([make.__name__, seconds, seconds / tenth, dropped])
    table("dedup of 50,000 with one text", ["input", "seconds", "times 5,000", "dropped, of 500 planted"], rows)
