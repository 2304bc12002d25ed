"""The stages that `pairs` and `dedup` share, as DataFrames.

A *node* is a struct that holds a document's id and sorts in the order that the job needs.
"""

from collections.abc import Mapping
from functools import partial

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F
from pyspark.sql.types import ArrayType, BooleanType, LongType, NullType, StringType, StructField, StructType

from .._native import Engine
from . import _batches

BLOCK = 500
"""A bucket or class is cut into blocks of about this many, so that no task meets more than a block squared."""
MOST_BROADCAST = 400_000
"""Up to this many candidates' ids are sent to the texts, which then need no shuffle to be picked out."""
LARGE_BUCKET = 32
PAIRS_PER_DOCUMENT = 500
"""Joining a document by its rare shingles costs about as much as listing this many pairs."""
SAMPLE = 4000
"""Shingles are ordered by how often they occur in about this many documents."""


def spread(frame: DataFrame, *columns: str) -> DataFrame:
    """A set number of partitions, which Spark will not merge for being small before they multiply."""
    cores = frame.sparkSession.sparkContext.defaultParallelism
    setting = str(frame.sparkSession.conf.get("spark.sql.shuffle.partitions"))
    # Some platforms set it to "auto".
    wanted = int(setting) if setting.isdigit() else 2 * cores
    return frame.repartition(max(cores, min(wanted, 2 * cores)), *columns)


def stored(frame: DataFrame) -> DataFrame:
    """The frame computed once, into shuffle files, and under a plan that does not grow from round to round.

    Unlike a local checkpoint it keeps its lineage, so a lost executor costs only a retry. Unlike a
    cache it is freed when nothing refers to it.
    """
    shuffled, session = frame.repartition(*frame.columns)._jdf, frame.sparkSession
    return DataFrame(session._jsparkSession.createDataFrame(shuffled.rdd(), shuffled.schema()), session)


def shared(members: DataFrame) -> DataFrame:
    """Of (key, node, core), the buckets that hold a core member and another, with their `size`."""
    bucket = Window.partitionBy("key")
    counted = members.select("*", F.count("*").over(bucket).alias("size"), F.max("core").over(bucket).alias("any"))
    return counted.where("size > 1 AND any").drop("any")


def blocks_of(size: Column) -> Column:
    return F.ceil(size / BLOCK).cast("int")


def block_of(node: str, blocks: str) -> Column:
    return F.pmod(F.hash(node), F.col(blocks))


def each_block(blocks: str) -> Column:
    return F.explode(F.sequence(F.lit(0), F.col(blocks) - 1))


def named(frame: DataFrame, name: str) -> Column:
    """A column by its name, dots and all, or else by its path."""
    return F.col("`" + name.replace("`", "``") + "`") if name in frame.columns else F.col(name)


def check_columns(frame: DataFrame, *names: str) -> None:
    if not hasattr(frame, "_jdf"):
        raise TypeError("expected a DataFrame of classic PySpark; Spark Connect is not supported")
    for name in names:
        if name not in frame.columns and name.split(".")[0] not in frame.columns:
            raise ValueError(f"no column {name!r}; there are {frame.columns}")


class Corpus:
    """A frame that has been checked, sketched, and collapsed into classes of equal documents."""

    def __init__(
        self, frame: DataFrame, text: str, id: str, order: Column | None, options: Mapping[str, object]
    ) -> None:
        Engine(options)  # A bad option is an error here, not a failed task.
        check_columns(frame, text, id)
        kind = frame.select(named(frame, text)).schema[0].dataType
        if not isinstance(kind, StringType | NullType):
            raise TypeError(f"column {text!r} must hold strings, not {kind.simpleString()}")
        ids = frame.select(named(frame, id).alias("id"))
        for bad in ids.groupBy("id").count().where((F.col("count") > 1) | F.col("id").isNull()).take(1):
            raise ValueError(f"column {id!r} must name each row once, but {bad['id']!r} stands in {bad['count']}")

        rank = [] if order is None else [order.isNull().alias("last"), order.alias("order")]
        node = F.struct(*rank, named(frame, id).alias("id"))
        self.options = dict(options)
        self.texts = frame.select(node.alias("node"), named(frame, text).cast("string").alias("text"))
        self.node_type = self.texts.schema["node"].dataType
        schema = self.schema(["node"], ["low", "high"]).add("keys", ArrayType(LongType()))
        sketches = stored(self.texts.mapInArrow(partial(_batches.sketch, self.options), schema))
        classes = sketches.groupBy("low", "high").agg(
            F.min("node").alias("head"), F.count("*").alias("size"), F.first("keys").alias("keys")
        )
        classes = stored(classes)
        copies = classes.where("size > 1").select("low", "high", "head", blocks_of(F.col("size")).alias("blocks"))
        self.copies = stored(sketches.drop("keys").join(copies, ["low", "high"]).select("node", "head", "blocks"))
        """The members of classes with more than one, heads included."""
        # Only nodes and band keys go through this shuffle.
        bands = classes.select(F.col("head").alias("node"), F.explode("keys").alias("key"))
        self.buckets = self.without_crowds(stored(shared(bands.select("key", "node", F.lit(True).alias("core")))))
        """(key, node, core, size) for the heads in each bucket. Two in one are candidates if either is `core`."""

    def without_crowds(self, buckets: DataFrame) -> DataFrame:
        """Replaces large buckets, which templates make, by those of their members' rare shingles.

        Two documents that share only large buckets are both among those members, and that join misses nothing.
        """
        large = buckets.where(F.col("size") > LARGE_BUCKET)
        # An estimate would vary from run to run, and the answer with it.
        pairs, members = large.agg(F.sum(F.col("size") / 2), F.count_distinct("node")).collect()[0]
        if not members or pairs <= PAIRS_PER_DOCUMENT * members:
            return buckets
        texts = self.texts_of(large)
        sample = texts.where(F.pmod(F.xxhash64("node"), F.lit(members // SAMPLE + 1)) == 0).select("text")
        table = sample.repartition(1).mapInArrow(partial(_batches.count_shingles, self.options), "counts binary")
        prefixes = partial(_batches.prefixes, self.options, bytes(table.collect()[0]["counts"]))
        schema = StructType().add("key", LongType()).add("node", self.node_type).add("core", BooleanType())
        rare = shared(texts.mapInArrow(prefixes, schema))
        return stored(buckets.where(F.col("size") <= LARGE_BUCKET).union(rare))

    def schema(self, nodes: list[str], counts: list[str]) -> StructType:
        return StructType(
            [StructField(name, self.node_type) for name in nodes] + [StructField(name, LongType()) for name in counts]
        )

    @staticmethod
    def candidates(earlier: DataFrame, later: DataFrame) -> DataFrame:
        """Each (a, b) with a before b that shares a bucket. A giant bucket becomes a grid of blocks."""
        # A core member meets all later members, and any other meets only the later core ones.
        earlier = earlier.select(F.struct("key", F.col("core").alias("all")).alias("key"), "node")
        sides = F.explode(F.when(F.col("core"), F.array(F.lit(True), F.lit(False))).otherwise(F.array(F.lit(True))))
        later = later.select("key", "node", sides.alias("all")).select(F.struct("key", "all").alias("key"), "node")
        sizes = [
            side.groupBy("key").agg(blocks_of(F.count("*")).alias(name))
            for side, name in ((earlier, "rows"), (later, "columns"))
        ]
        grid = sizes[0].join(sizes[1], "key")
        left = earlier.join(grid, "key").select(
            "key", F.col("node").alias("a"), block_of("node", "rows").alias("i"), each_block("columns").alias("j")
        )
        right = later.join(grid, "key").select(
            "key", F.col("node").alias("b"), block_of("node", "columns").alias("j"), each_block("rows").alias("i")
        )
        cell = ["key", "i", "j"]
        return spread(left, *cell).join(spread(right, *cell), cell).where("a < b").select("a", "b").distinct()

    def texts_of(self, nodes: DataFrame) -> DataFrame:
        needed = nodes.select("node").distinct()
        return stored(
            self.texts.join(F.broadcast(needed) if needed.count() <= MOST_BROADCAST else needed, "node", "semi")
        )

    def verify(self, candidates: DataFrame) -> DataFrame:
        """The candidates that match: (a, b, jaccard, shared, size_a, size_b)."""
        candidates = stored(candidates)
        texts = self.texts_of(candidates.select(F.explode(F.array("a", "b")).alias("node")))
        both = candidates
        for side in "ab":
            # Texts are never broadcast: that would take them through the driver.
            both = both.join(texts.toDF(side, f"text_{side}").hint("merge"), side)
        found = both.mapInArrow(
            partial(_batches.verify, self.options), self.schema(["a", "b"], ["shared", "size_a", "size_b"])
        )
        return stored(found).withColumn("jaccard", F.expr("shared / (size_a + size_b - shared)"))
