"""The command, Python and Spark on kdocs: the same answers, their times, and Spark ML's MinHashLSH beside them."""

import csv
import json
import os
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy
from measure import BENCHES, NEARCOPY, corpus, run, table
from suite_scale import planted
from suite_shared import letters

T = TypeVar("T")
PEER_LIMIT = float(os.environ.get("NEARCOPY_BENCH_PEER_SECONDS", 900))


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return statistics.median(times), result


def triples(rows: Any) -> list[tuple[str, str, str]]:
    return sorted((row[0], row[1], f"{float(row[2]):.6f}") for row in rows)


def spark_ml(df: Any) -> int:
    """Six tables lose a pair at 0.8 as seldom as nearcopy's default does."""
    from pyspark.ml.feature import HashingTF, MinHashLSH, NGram, RegexTokenizer

    words = RegexTokenizer(inputCol="text", outputCol="words", pattern=r"[^\p{L}\p{N}]+").transform(df)
    shingles = NGram(n=5, inputCol="words", outputCol="shingles").transform(words).where("size(shingles) > 0")
    hasher = HashingTF(inputCol="shingles", outputCol="features", numFeatures=1 << 30, binary=True)
    features = hasher.transform(shingles).select("id", "features")
    model = MinHashLSH(inputCol="features", outputCol="hashes", numHashTables=6, seed=1).fit(features)
    hashed = model.transform(features).cache()
    return int(model.approxSimilarityJoin(hashed, hashed, 0.2 + 1e-9).where("datasetA.id < datasetB.id").count())


def cluster() -> Any:
    import pyspark

    os.environ.update(SPARK_HOME=pyspark.__path__[0], SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    settings = {
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.executor.memory": "4g",
        "spark.sql.shuffle.partitions": "8",
    }
    spark = pyspark.sql.SparkSession.builder.master("local-cluster[2,1,4096]").config(map=dict(settings)).getOrCreate()
    spark.sparkContext.setLogLevel("OFF")
    return spark


def frame(spark: Any, path: Path) -> Any:
    return spark.read.schema("id string, text string").json(str(path))


def same_answers(spark: Any) -> None:
    import nearcopy
    import nearcopy.spark

    path = corpus("kdocs")
    records = [json.loads(line) for line in path.open(encoding="utf-8")]
    texts, ids, df = [record["text"] for record in records], [record["id"] for record in records], frame(spark, path)
    nearcopy.spark.pairs(df.limit(100)).count()  # Starts the executors and their Python workers.

    rows: list[list[object]] = []
    for job in ("pairs", "dedup"):
        result = run(NEARCOPY, job, path, repeats=9)
        expected = triples(list(csv.reader(result.output.splitlines()))[1:])
        rows.append([f"command {job}", result.seconds, len(expected), ""])
        in_python, on_spark = getattr(nearcopy, job), getattr(nearcopy.spark, job)
        seconds, found = timed(lambda: in_python(texts, ids), 9)  # noqa: B023
        rows.append([f"Python {job}", seconds, len(found), "yes" if triples(found) == expected else "NO"])
        # Spark orders by id, which is not quite the order of the file.
        by_id = sorted(zip(ids, texts, strict=True))
        expected = triples(in_python([text for _, text in by_id], [name for name, _ in by_id]))
        seconds, found = timed(lambda: on_spark(df).collect())  # noqa: B023
        rows.append([f"Spark {job}", seconds, len(found), "yes" if triples(found) == expected else "NO"])
    table("kdocs", ["job", "seconds", "rows", "same answer"], rows)


def cost_per_document(spark: Any) -> None:
    """The difference between two sizes leaves out what Spark spends on any job, however small."""
    import nearcopy.spark

    def totals() -> Any:
        time.sleep(2)  # The status store hears of finished tasks a little late.
        store = spark.sparkContext._jsc.sc().statusStore()
        executors = [store.executorSummary(name) for name in ("0", "1")]
        return numpy.sum([(e.totalDuration() / 1000, e.totalShuffleWrite() / 1e6) for e in executors], axis=0)

    rows: list[list[Any]] = []
    for count in (500_000, 2_500_000):
        df, before = frame(spark, planted(count)), totals()
        seconds, dropped = timed(lambda: nearcopy.spark.dedup(df).count())  # noqa: B023
        rows.append([count, dropped, seconds, *map(float, totals() - before)])
    rows.append(["each further million", *((large - small) / 2 for small, large in list(zip(*rows, strict=True))[1:])])
    table("Spark dedup of planted copies", ["documents", "dropped", "seconds", "core-seconds", "MB shuffled"], rows)


def templated(spark: Any) -> None:
    import nearcopy.spark

    rows: list[list[Any]] = []
    for share in (0, 0.85):
        df = frame(spark, letters(200_000, share))
        seconds, found = timed(lambda: nearcopy.spark.pairs(df).count())  # noqa: B023
        rows.append([f"{share:.0%}", found, seconds, seconds / rows[0][2] if rows else 1.0])
    table("Spark pairs of 200,000 letters", ["from one template", "pairs", "seconds", "times unrelated"], rows)


def peer(spark: Any) -> None:
    limit = threading.Timer(PEER_LIMIT, spark.sparkContext.cancelAllJobs)
    limit.start()
    started = time.perf_counter()
    try:
        outcome = f"{spark_ml(frame(spark, corpus('kdocs'))):,} pairs"
    except Exception as error:
        outcome = "stopped at the time limit" if not limit.is_alive() else f"failed: {str(error)[:200]}"
    limit.cancel()
    row = ["approxSimilarityJoin", time.perf_counter() - started, outcome]
    table("Spark ML on kdocs, on the same cluster", ["job", "seconds", "outcome"], [row])


if __name__ == "__main__":
    if "--installed" not in sys.argv:
        subprocess.run([BENCHES.parent / "scripts/need", "default-jre-headless", "java"], check=True)
        subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", f"{BENCHES.parent}[spark]"], check=True)
    with cluster() as session:
        for part in (same_answers, templated, peer, cost_per_document):
            part(session)
