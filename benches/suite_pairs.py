"""`pairs` beside the peers: time, memory, missed pairs and false pairs. `--exact` gives the truth."""

import csv
import sys

from measure import BENCHES, NEARCOPY, Run, corpus, run, table

PEERS = ["gaoya", "rensa", "fastsketch"]
HEADER = ["tool", "seconds", "times nearcopy's", "MB", "missed", "false"]


def pairs_of(result: Run) -> set[tuple[str, ...]]:
    return {tuple(row[:2]) for row in csv.reader(result.output.splitlines()[1:])}


def compare(name: str, *flags: str) -> None:
    path = corpus(name)
    exact = run(NEARCOPY, "pairs", path, *flags, "--exact", repeats=1)
    truth, ours = pairs_of(exact), run(NEARCOPY, "pairs", path, *flags, repeats=9)

    def row(tool: str, result: Run, found: set[tuple[str, ...]] | None) -> list[object]:
        errors = ["", ""] if found is None else [len(truth - found), len(found - truth)]
        return [tool, result.seconds, result.seconds / ours.seconds, result.megabytes, *errors]

    rows = [row("nearcopy pairs", ours, pairs_of(ours)), row("nearcopy pairs --exact", exact, truth)]
    rows.append(row("nearcopy dedup", run(NEARCOPY, "dedup", path, *flags, repeats=9), None))
    if path.is_dir():
        hash_all = 'find "$0" -type f -print0 | xargs -0 -P2 -n2000 md5sum'
        rows.append(row("md5sum, two processes", run("sh", "-c", hash_all, path), None))
    else:
        for peer in PEERS:
            result = run(sys.executable, BENCHES / "peer.py", peer, path, repeats=3)
            rows.append(row(peer, result, {tuple(line.split("\t")) for line in result.output.splitlines()}))
    table(f"{name}: {len(truth):,} true pairs", HEADER, rows)


if __name__ == "__main__":
    compare("kdocs")
    compare("gcide")
    compare("kernel", "--hidden", "--no-extract")
