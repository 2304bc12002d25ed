"""`neighbors` on fashion: every method's recall and speed, and FAISS beside it. Then page images and the R-tree."""

import csv
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy
from measure import BENCHES, NEARCOPY, WORK, Run, corpus, run, table
from PIL import Image
from suite_formats import manuals

METHODS = {
    "l2": ["auto", "signatures", "clusters", "lines", "balls", "grid"],
    "cosine": ["auto", "simhash", "cross-polytope"],
    "l1": ["auto", "thresholds"],
    "hamming": ["auto", "bit-sampling"],
}
HEADER = ["metric", "method", "recall", "seconds, whole process", "queries a second, once built", "MB"]


def neighbours(result: Run) -> list[list[str]]:
    return list(csv.reader(result.output.splitlines()[1:]))


def recall(found: Run, truth: Run) -> float:
    """A neighbour as near as the true tenth counts, since ties are arbitrary."""
    wanted = {(row[0], row[1]) for row in neighbours(truth)}
    furthest = {row[0]: float(row[2]) for row in neighbours(truth)}
    return sum(
        (row[0], row[1]) in wanted or (len(row) > 2 and float(row[2]) <= furthest[row[0]]) for row in neighbours(found)
    ) / len(wanted)


def compare(
    title: str, train: Path, test: Path, methods: dict[str, list[str]], scratch: Path, with_faiss: bool = False
) -> None:
    rows: list[list[object]] = []
    stats, queries = scratch / "stats.json", len(numpy.load(test))

    def ask(metric: str, method: str, truth: Run | None) -> Run:
        flags = ["--metric", metric, "--method", method, "--recall", "0.95", "--stats", stats]
        result = run(
            NEARCOPY, "neighbors", train, "--queries", test, "-k10", *flags, repeats=3 if method == "auto" else 1
        )
        figures = json.loads(stats.read_text())
        name = f"auto ({figures['method']})" if method == "auto" else method
        rows.append(
            [
                metric,
                name,
                recall(result, truth or result),
                result.seconds,
                queries / figures["seconds"]["verify"],
                result.megabytes,
            ]
        )
        return result

    for metric, names in methods.items():
        truth = ask(metric, "scan", None)
        for method in names:
            ask(metric, method, truth)
        for kind in ["hnsw", "lsh"] if with_faiss and metric == "l2" else []:
            peer = run(sys.executable, BENCHES / "peer_faiss.py", kind, train, test, repeats=3)
            rows.append(
                [
                    metric,
                    f"FAISS {kind}",
                    recall(peer, truth),
                    peer.seconds,
                    queries / float(peer.output.split()[0]),
                    peer.megabytes,
                ]
            )
    table(title, HEADER, rows)


def fashion(scratch: Path) -> None:
    train = corpus("fashion")
    test = train.with_name("fashion-test.npy")
    compare(
        "fashion, -k 10 --recall 0.95",
        train,
        test,
        {m: METHODS[m] for m in ("l2", "cosine", "l1")},
        scratch,
        with_faiss=True,
    )
    for path in (train, test):
        numpy.save(scratch / path.name, numpy.load(path) > 127)
    compare("fashion as bits", scratch / train.name, scratch / test.name, {"hamming": METHODS["hamming"]}, scratch)


def plane(scratch: Path) -> None:
    points = numpy.random.default_rng(1).random((1_010_000, 2))
    numpy.save(scratch / "data.npy", points[10_000:])
    numpy.save(scratch / "queries.npy", points[:10_000])
    compare(
        "A million points in the plane",
        scratch / "data.npy",
        scratch / "queries.npy",
        {"l2": ["rtree", "voronoi", "net-tree"]},
        scratch,
    )


def pages(scratch: Path) -> None:
    """Each page of a manual, and a smaller, lossy copy of it."""
    (folder := scratch / "pages").mkdir()
    manual = next(path for path in manuals() if path.name == "R-exts.pdf")
    run("pdftoppm", "-png", "-gray", "-r", "70", "-l", "200", manual, folder / "page", repeats=1)
    for number, page in enumerate(sorted(folder.iterdir())):
        image, scale = Image.open(page), (0.4, 0.6, 0.8, 1.3)[number % 4]
        image.resize((int(image.width * scale), int(image.height * scale))).save(
            page.with_suffix(".jpg"), quality=30 + number % 50
        )
    rows: list[list[object]] = []
    for features in ("pixels", "fourier"):
        result = run(NEARCOPY, "neighbors", folder, "-k1", "--features", features, repeats=1)
        found = neighbours(result)
        rows.append(
            [features, len(found), sum(Path(row[0]).stem == Path(row[1]).stem for row in found), result.seconds]
        )
    table("Page images", ["features", "images", "nearest is its copy", "seconds"], rows)


if __name__ == "__main__":
    # These pin OpenBLAS to an old kernel on some machines, which would hold FAISS back.
    for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
        os.environ.pop(name, None)
    subprocess.run([BENCHES.parent / "scripts/need", "poppler-utils", "pdftoppm"], check=True)
    for part in (fashion, plane, pages):
        with tempfile.TemporaryDirectory(dir=WORK) as directory:
            part(Path(directory))
    subprocess.run(["cargo", "bench", "--quiet", "--bench", "indexes", "--", "rtree"], cwd=BENCHES.parent, check=True)
