"""`search` beside seqkit, sassy, ugrep and grep; then the window index over a hundredfold range of sizes."""

import csv
import os
import random
import subprocess

from measure import BENCHES, NEARCOPY, WORK, Run, corpus, run, table

SASSY = WORK / "sassy/bin/sassy"
HEADER = ["tool", "seconds", "times nearcopy's", "MB", "lines"]


def rows(results: dict[str, Run]) -> list[list[object]]:
    ours = next(iter(results.values())).seconds
    return [[tool, r.seconds, r.seconds / ours, r.megabytes, len(r.output.splitlines())] for tool, r in results.items()]


def reads() -> None:
    genome, patterns, dice = corpus("ecoli"), WORK / "reads.fa", random.Random(1)
    bases = "".join(genome.read_text().splitlines()[1:])
    with patterns.open("w") as out:
        for number in range(1000):
            start = dice.randrange(len(bases) - 32)
            read = list(bases[start : start + 32])
            for place in dice.sample(range(32), dice.randint(0, 3)):
                read[place] = dice.choice("ACGT")
            out.write(f">r{number}\n{''.join(read)}\n")
    search = [NEARCOPY, "search", "-f", patterns, genome, "-d3", "--format", "csv"]
    ours, seqkit = run(*search, repeats=15), run("seqkit", "locate", "-P", "-m3", "-f", patterns, genome, repeats=3)
    our_hits = {(row["pattern"], int(row["offset"]) + 1) for row in csv.DictReader(ours.output.splitlines())}
    their_hits = {
        (row["patternName"], int(row["start"])) for row in csv.DictReader(seqkit.output.splitlines(), delimiter="\t")
    }
    others = {f"--method {method}": run(*search, "--method", method) for method in ("lsh", "scan")}
    verdict = "equal" if our_hits == their_hits else "DIFFER FROM"
    title = f"1,000 reads of 32 bases in ecoli, 3 substitutions; the hits {verdict} seqkit's"
    table(title, HEADER, rows({"nearcopy": ours, **others, "seqkit locate": seqkit}))
    sassy = run(SASSY, "search", "--v2", "--no-rc", "-k3", "-f", patterns, genome)
    table(
        "The same, 3 edits",
        HEADER,
        rows({"nearcopy --edits": run(*search, "--edits", repeats=15), "sassy search --v2": sassy}),
    )


def phrase() -> None:
    text = corpus("english")
    # The phrase is cut from the text, so that every tool has something to find.
    wanted = next(line.strip()[:36] for line in text.read_text().splitlines()[600_000:] if len(line.strip()) > 50)
    results = {
        "nearcopy": run(NEARCOPY, "search", "-d3", "--", wanted, text, repeats=25),
        "nearcopy --edits": run(NEARCOPY, "search", "-d3", "--edits", "--", wanted, text, repeats=25),
        "sassy agrep": run(SASSY, "agrep", "--", wanted, "3", text, repeats=15),
        "ugrep -Z~3": run("ugrep", "-F", "-Z~3", "--", wanted, text),
        "grep -F (exact)": run("grep", "-F", "--", wanted, text, repeats=15),
    }
    table(f"{wanted!r} in english, distance 3", HEADER, rows(results))


if __name__ == "__main__":
    for package in ("seqkit", "ugrep"):
        subprocess.run([BENCHES.parent / "scripts/need", package], check=True)
    if not SASSY.exists():
        native = {**os.environ, "RUSTFLAGS": "-C target-cpu=native"}
        subprocess.run(["cargo", "install", "sassy@0.3.0", "--root", SASSY.parents[1]], env=native, check=True)
    reads()
    phrase()
    subprocess.run(["cargo", "bench", "--quiet", "--bench", "indexes", "--", "windows"], cwd=BENCHES.parent, check=True)
