"""Spark with real executor processes, held to the answers of one machine."""

import json
import os
import signal
import sys

import nearcopy
import nearcopy.spark
import pyspark
import pytest
from nearcopy.spark import _corpus, _dedup
from pyspark.sql import SparkSession
from pyspark.sql import functions as F


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    # A local cluster writes below SPARK_HOME, so it gets one of its own that links to the real one.
    home = tmp_path_factory.mktemp("spark")
    for entry in ("bin", "jars", "python"):
        (home / entry).symlink_to(os.path.join(pyspark.__path__[0], entry))
    (home / "RELEASE").touch()
    os.environ.update(SPARK_HOME=str(home), SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    builder = SparkSession.builder.master("local-cluster[2,1,1024]")
    session = builder.config(map={"spark.ui.enabled": "false", "spark.sql.shuffle.partitions": "2"}).getOrCreate()
    session.sparkContext.setLogLevel("OFF")
    yield session
    session.stop()


def frame(spark, texts):
    return spark.createDataFrame(list(enumerate(texts)), "id long, text string")


def rows(result):
    return sorted(map(tuple, result.collect()))


def test_pairs_survive_an_executor_killed_in_mid_job(spark, texts, tmp_path, monkeypatch):
    monkeypatch.setattr(_corpus, "BLOCK", 2)
    reads = str(tmp_path)

    def kill_on_the_second_read(batches):
        # The texts are read again for verification, when the sketches lie in the executors' shuffle files.
        mark = os.path.join(reads, str(pyspark.TaskContext.get().partitionId()))
        if os.path.exists(mark) and not os.path.exists(os.path.join(reads, "killed")):
            process = os.getpid()
            while b"CoarseGrainedExecutorBackend" not in open(f"/proc/{process}/cmdline", "rb").read():
                process = int(open(f"/proc/{process}/stat").read().rsplit(")", 1)[1].split()[1])
            open(os.path.join(reads, "killed"), "w").close()
            os.kill(process, signal.SIGKILL)
        open(mark, "w").close()
        yield from batches

    df = frame(spark, texts).coalesce(1)
    original = _corpus.Corpus.verify

    def verify_with_fragile_texts(corpus, candidates):
        corpus.texts = corpus.texts.mapInArrow(kill_on_the_second_read, corpus.texts.schema)
        corpus.texts.count()
        return original(corpus, candidates)

    monkeypatch.setattr(_corpus.Corpus, "verify", verify_with_fragile_texts)
    assert rows(nearcopy.spark.pairs(df, threshold=0.7)) == [pair[:6] for pair in nearcopy.pairs(texts, threshold=0.7)]
    assert (tmp_path / "killed").exists()


def test_dedup_follows_a_named_order(spark, texts):
    df = frame(spark, texts).select(
        F.format_string("d%03d", "id").alias("my.key"),
        F.col("text").alias("body"),
        (-F.octet_length("text")).alias("rank"),
    )
    expected = nearcopy.dedup(texts, [f"d{n:03}" for n in range(len(texts))], keep="longest")
    assert rows(nearcopy.spark.dedup(df, "body", "my.key", order="rank")) == expected


def test_dedup_in_rounds_with_a_giant_bucket(spark, texts, monkeypatch):
    words = [f"w{n}" for n in range(200)]
    giant = [" ".join([*words[: n % 200], f"x{n}", *words[n % 200 + 1 :]]) for n in range(5000)]
    monkeypatch.setattr(_dedup, "MOST_EDGES_IN_ONE_TASK", 600)
    corpus = texts + giant
    assert rows(nearcopy.spark.dedup(frame(spark, corpus))) == nearcopy.dedup(corpus)


def test_letters_from_one_template_are_joined_by_their_own_words(spark, monkeypatch):
    form = " ".join(f"w{n}" for n in range(170))
    own = [" ".join(f"x{n // 2 if n < 20 else n}y{m}" for m in range(5 if n % 400 == 1 else 30)) for n in range(1500)]
    letters = [f"{form} {words} z{n}" for n, words in enumerate(own)]
    listed, verify = [], _corpus.Corpus.verify
    monkeypatch.setattr(_corpus.Corpus, "verify", lambda *given: listed.append(given[1].count()) or verify(*given))
    assert rows(nearcopy.spark.pairs(frame(spark, letters))) == [pair[:6] for pair in nearcopy.pairs(letters)]
    assert sum(listed) < 10 * len(letters)


def test_an_empty_frame_has_no_rows(spark):
    empty = frame(spark, [])
    assert nearcopy.spark.pairs(empty).columns == ["a", "b", "jaccard", "shared", "size_a", "size_b"]
    assert rows(nearcopy.spark.dedup(empty)) == []


def test_bad_frames_and_options_get_a_clear_error(spark):
    df = frame(spark, ["a", "b"])
    for bad, options, kind, message in [
        (df.union(df), {}, ValueError, "must name each row once"),
        (df.withColumn("id", F.nullif("id", F.lit(0))), {}, ValueError, "None stands in 1"),
        (df, {"text": "body"}, ValueError, "no column 'body'"),
        (df, {"text": "id"}, TypeError, "must hold strings"),
        (df, {"exact": True}, ValueError, "MinHash bands"),
    ]:
        with pytest.raises(kind, match=message):
            nearcopy.spark.pairs(bad, **options)


def test_groups_are_those_of_one_machine(spark, texts):
    assert rows(nearcopy.spark.groups(frame(spark, texts), preset="revisions")) == nearcopy.groups(texts, threshold=0.5)
    with pytest.raises(ValueError, match="same_numbers"):
        nearcopy.spark.groups(frame(spark, texts), same_numbers=True)


def test_spark_reads_its_own_data_set_after_a_dedup(spark, texts, tmp_path):
    frame(spark, texts).write.parquet(str(tmp_path / "in"))
    plan = nearcopy.dedup(tmp_path / "in", out=tmp_path / "out", annotate=True, hidden=True, include="*.parquet*")
    dropped = {int(row.document) for row in plan}
    written = spark.read.parquet(str(tmp_path / "out"))
    assert rows(written.drop("group_size")) == [row for row in enumerate(texts) if row[0] not in dropped]
    assert dropped
    assert sum(row.group_size for row in written.collect()) == len(texts)


def test_leaks_are_those_of_one_machine_and_nothing_is_shuffled(spark, texts, tmp_path):
    items = [" ".join(f"é{n}" for n in range(first, first + 30)) for first in range(0, 700, 45)] + ["too short"]
    (tmp_path / "test.jsonl").write_text("".join(json.dumps({"question": item}) + "\n" for item in items))
    expected = nearcopy.decontaminate(texts, tmp_path / "test.jsonl", against_field="question")
    assert {leak.edits > 0 for leak in expected} == {True, False}
    found = nearcopy.spark.decontaminate(frame(spark, texts), tmp_path / "test.jsonl", against_field="question")
    assert rows(found) == sorted(expected)
    assert "Exchange" not in found._jdf.queryExecution().executedPlan().toString()

    chats = [
        (at, text and [{"role": "user", "content": text}]) if text else (at, None) for at, text in enumerate(texts)
    ]
    chats = spark.createDataFrame(chats, "id long, messages array<struct<role: string, content: string>>")
    found = nearcopy.spark.decontaminate(chats, items, "messages.content", against_field="text")
    assert rows(found) == sorted(nearcopy.decontaminate(texts, items))
    with pytest.raises(ValueError, match="no item to look for"):
        nearcopy.spark.decontaminate(frame(spark, texts), ["too short"])
