"""Times whole processes, and prints tables."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import corpora

BENCHES = Path(__file__).resolve().parent
WORK = Path(os.environ["NEARCOPY_BENCH_DIR"]).resolve()
NEARCOPY = Path(os.environ.get("CARGO_TARGET_DIR", BENCHES.parent / "target")) / "release/nearcopy"


@dataclass
class Run:
    seconds: float
    megabytes: float
    output: str


def corpus(name: str) -> Path:
    return corpora.corpus(WORK / "corpora", name)


def run(*command: object, repeats: int = 5) -> Run:
    """The median time and the greatest resident memory, with standard output sent to a file."""
    times, peak = [], 0
    with tempfile.TemporaryDirectory(dir=WORK) as scratch:
        output, memory = Path(scratch, "output"), Path(scratch, "memory")
        for _ in range(repeats):
            with output.open("wb") as out:
                started = time.perf_counter()
                done = subprocess.run(
                    ["/usr/bin/time", "-f", "%M", "-o", memory, *map(str, command)], stdout=out, stderr=subprocess.PIPE
                )
                times.append(time.perf_counter() - started)
            if done.returncode:
                sys.exit(f"{command} failed:\n{done.stderr.decode(errors='replace')}")
            peak = max(peak, int(memory.read_text()))
        return Run(statistics.median(times), peak * 1024 / 1e6, output.read_text(errors="replace"))


def table(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Prints Markdown that is also readable as it stands."""
    cells = [
        list(header),
        *(
            [
                f"{cell:.3g}"
                if isinstance(cell, float) and cell < 100
                else f"{cell:,.0f}"
                if isinstance(cell, int | float)
                else str(cell)
                for cell in row
            ]
            for row in rows
        ),
    ]
    widths = [max(len(row[column]) for row in cells) for column in range(len(header))]
    cells.insert(1, ["-" * width for width in widths])
    print(f"\n{title}\n")
    for row in cells:
        print("| " + " | ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) + " |", flush=True)
