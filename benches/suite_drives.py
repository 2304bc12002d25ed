"""`tidy`, `folders`, `--inside` and `--cache` beside their targets, and `folders` beside `rmlint -D`."""

import csv
import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import shapes
from measure import NEARCOPY, WORK, corpus, run, table
from suite_choosing import printed, stretches
from suite_speed import in_turns, verdict, warm

Figure = tuple[str, float, float]


def two_kernels(scratch: Path) -> Figure:
    both = scratch / "kernels"
    for name in ("linux", "linux backup"):
        shutil.copytree(corpus("kernel"), both / name, symlinks=True)
    pairs, folders = in_turns([NEARCOPY, "pairs", warm(both), "--hidden"], [NEARCOPY, "folders", both], 3)
    shutil.rmtree(both)
    return f"folders, two kernels, in {folders.seconds:.1f} s: times pairs", folders.seconds / pairs.seconds, 1.5


def growth(name: str, small: Path, large: Path) -> Figure:
    before, after = in_turns([NEARCOPY, "folders", small], [NEARCOPY, "folders", large], 3)
    return f"folders, {name}, in {after.seconds:.2f} s: times a tenth", after.seconds / before.seconds, 12


def licensed(scratch: Path, count: int) -> Path:
    top = scratch / f"licensed-{count}"
    for number, text in enumerate(shapes.random_texts(count, 30, 1)):
        folder = top / str(number // 100) / str(number)
        folder.mkdir(parents=True)
        (folder / "LICENSE").write_text("Anyone may copy and change this work.")
        (folder / "own.txt").write_text(text)
    return top


def nested(scratch: Path, chains: int, depth: int) -> Path:
    """Pairs of chains that differ in their deepest file, so that every level overlaps."""
    top = scratch / f"deep-{chains}-{depth}"
    for chain in range(chains):
        folder = top / str(chain)
        for level in range(depth):
            folder /= "d"
            folder.mkdir(parents=True)
            for file in range(5):
                (folder / f"{file}.txt").write_text(f"file {file} at level {level} of chain {chain // 2}")
        (folder / "own.txt").write_text(f"chain {chain}")
    return top


def through_a_zip(scratch: Path) -> Figure:
    folder = warm(corpus("kernel") / "Documentation")
    archive = shutil.make_archive(str(scratch / "manual"), "zip", folder)
    plain, zipped = in_turns([NEARCOPY, "pairs", folder, "--hidden"], [NEARCOPY, "pairs", archive, "--inside"], 7)
    return f"pairs through a zip, in {zipped.seconds:.2f} s: times unpacked", zipped.seconds / plain.seconds, 2


def cached_scans(scratch: Path) -> Figure:
    scans = scratch / "scans"
    scans.mkdir()
    for number, words in enumerate(stretches(10, 300, seed=5)):
        printed(" ".join(words)).save(scans / f"{number}.png")
    first, second = (run(NEARCOPY, "text", scans, "--ocr", "--cache", scratch / "cache", repeats=1) for _ in range(2))
    assert first.output == second.output
    return f"OCR again with --cache: share of {first.seconds:.1f} s", second.seconds / first.seconds, 0.05


def real_drive(scratch: Path) -> Path:
    """Debian's documentation and the kernel's tools, with copies of some folders, and zips of others."""
    tree = scratch / "real"
    shutil.copytree("/usr/share/doc", tree / "doc", symlinks=True)
    shutil.copytree(corpus("kernel") / "tools", tree / "tools", symlinks=True)
    for folder in sorted(tree.glob("*/*/"))[::7]:
        shutil.copytree(folder, tree / "backup" / folder.parent.name / folder.name, symlinks=True)
        (tree / "backup" / folder.parent.name / "note.txt").write_text(f"From {folder.parent}")
    for folder in sorted(tree.glob("doc/*/"))[::20]:
        shutil.make_archive(str(tree / "backup" / folder.name), "zip", folder)
    return tree


def tidy(tree: Path) -> Figure:
    dedup, own = in_turns([NEARCOPY, "dedup", warm(tree), "--identical"], [NEARCOPY, "tidy", tree], 5)
    return f"tidy, in {own.seconds:.2f} s: times dedup --identical", own.seconds / dedup.seconds, 1.5


def beside_rmlint(tree: Path) -> None:
    """A set of identical folders is covered if all but one lie in a folder that can go."""
    found = tree.with_name("rmlint.json")
    subprocess.run(["rmlint", "-D", "--hidden", "-o", f"json:{found}", tree], check=True, capture_output=True)
    sets: dict[str, list[Path]] = {}
    for entry in json.loads(found.read_text()):
        if entry.get("type") == "duplicate_dir":
            sets.setdefault(entry["checksum"], []).append(Path(entry["path"]))
    rows = list(csv.DictReader(run(NEARCOPY, "folders", tree, repeats=1).output.splitlines()))
    gone = [row["folder"] for row in rows if row["relation"] != "overlaps"]

    def count_files(folder: Path) -> int:
        return sum(Path(top, name).lstat().st_size > 0 for top, _, names in os.walk(folder) for name in names)

    wanted = [folders for folders in sets.values() if count_files(folders[0]) >= 2]
    staying = [[one for one in folders if not any(map(one.is_relative_to, gone))] for folders in wanted]
    figures = [len(wanted), sum(len(folders) <= 1 for folders in staying), len(gone)]
    table("Identical folders of two files or more", ["sets of rmlint -D", "covered", "rows that can go"], [figures])


if __name__ == "__main__":
    subprocess.run([Path(__file__).parent.parent / "scripts/need", "rmlint"], check=True)
    with tempfile.TemporaryDirectory(dir=WORK) as name:
        work = Path(name)
        drive = real_drive(work)
        beside_rmlint(drive)
        deep = nested(work, 40, 200)
        measured = [
            tidy(drive),
            two_kernels(work),
            growth("100,000 with one licence", licensed(work, 10_000), licensed(work, 100_000)),
            growth("40 chains 200 deep", nested(work, 4, 200), deep),
            growth("the same, beside 20 deep", nested(work, 40, 20), deep),
            through_a_zip(work),
            cached_scans(work),
        ]
    table("Drives", ["work", "figure", "at most", ""], [[*row, verdict(row[1] <= row[2])] for row in measured])
