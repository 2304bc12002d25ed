#!/usr/bin/env python3
"""Feeds the command damaged copies of valid files, and keeps those that make a parser panic or hang.

usage: scripts/fuzz.py NEARCOPY SECONDS FILE...

SECONDS is the processor time that the command gets. A debug build also finds overflows.
"""

import io
import os
import random
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

FILES_AT_ONCE = 200
SYMPTOMS = ("broke the parser", "panicked", "crashed", "--time-limit")
EXTREMES = (b"\0\0\0\0", b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", b"\1\0\0\0", b"\xff\xff", b"\0\x80", b"9" * 20)


def damage(content: bytes, dice: random.Random, keeps_length: bool) -> bytes:
    changed = bytearray(content)
    for _ in range(dice.choice([1, 3, 10, 40])):
        # Much of a binary file is padding, which no parser looks at.
        places = [dice.randrange(len(changed) + 1) for _ in range(4)]
        at = next((place for place in places if any(changed[place : place + 2])), places[0])
        other = dice.randrange(len(changed) + 1)
        piece = dice.choice([dice.choice(EXTREMES), dice.randbytes(1), bytes(changed[other : other + 24])])
        replaced = len(piece) if keeps_length else dice.choice([0, len(piece), 50])
        changed[at : at + replaced] = piece
    return bytes(changed)


def damaged_copy(content: bytes, dice: random.Random) -> bytes:
    if not content.startswith(b"PK"):
        return damage(content, dice, keeps_length=content.startswith(b"\xd0\xcf"))
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(copy, "w") as new:
        for name in old.namelist():
            new.writestr(name, damage(old.read(name), dice, True) if dice.random() < 0.15 else old.read(name))
    return copy.getvalue()


def main(command: str, seconds: float, files: list[Path]) -> int:
    dice = random.Random(os.environ.get("NEARCOPY_FUZZ_SEED", "1"))
    tried = 0
    found = 0
    while os.times().children_user + os.times().children_system < seconds:
        folder = Path(tempfile.mkdtemp(prefix="nearcopy-fuzz-"))
        for number, file in enumerate(dice.choices(files, k=FILES_AT_ONCE)):
            (folder / f"{number}{file.suffix}").write_bytes(damaged_copy(file.read_bytes(), dice))
        arguments = [command, "text", str(folder), "--all-warnings", "--time-limit", "20", "--threads", "1"]
        run = subprocess.run(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, timeout=900, check=False)
        lines = run.stderr.decode(errors="replace").splitlines()
        faults = [line for line in lines if any(symptom in line for symptom in SYMPTOMS)]
        if run.returncode not in (0, 3):
            faults.append(f"{folder}: exit code {run.returncode}")
        for fault in faults:
            print(fault, flush=True)
        if not faults:
            shutil.rmtree(folder)
        tried += FILES_AT_ONCE
        found += len(faults)
    print(f"{tried} files, {found} faults")
    return 1 if found else 0


if __name__ == "__main__":
    if len(sys.argv) < 4:
        sys.exit(__doc__)
    sys.exit(main(sys.argv[1], float(sys.argv[2]), [Path(name) for name in sys.argv[3:]]))
