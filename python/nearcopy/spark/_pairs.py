"""All pairs."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from .._options import Banding
from ._corpus import Corpus, block_of, each_block, spread

if TYPE_CHECKING:
    from typing_extensions import Unpack


def pairs(
    df: DataFrame, text: str = "text", id: str = "id", threshold: float | None = None, **options: Unpack[Banding]
) -> DataFrame:
    """The pairs of rows that meet `threshold`, as (a, b, jaccard, shared, size_a, size_b) with `a < b`, in no order.

    Ids must be unique and not null. A null text pairs with nothing. The work is done before this returns.
    """
    corpus = Corpus(df, text, id, None, {**options, "threshold": threshold})
    # Comparing a class with itself gives the size that the rows of its copies need.
    with_itself = corpus.copies.where("node = head").select(F.col("node").alias("a"), F.col("node").alias("b"))
    found = corpus.verify(corpus.candidates(corpus.buckets, corpus.buckets).union(with_itself))

    # Each head gives way to the members of its class, a block at a time.
    found = found.withColumn("within", F.col("a") == F.col("b"))
    members = corpus.copies.select("head", block_of("node", "blocks").alias("block"), "node")
    sizes = corpus.copies.where("node = head").select("head", "blocks")
    for side in "ab":
        found = (
            found.join(sizes.toDF(side, "blocks"), side, "left")
            .fillna({"blocks": 1})
            .withColumn("block", each_block("blocks"))
        )
        found = spread(found, side, "block").join(members.toDF(side, "block", "node"), [side, "block"], "left")
        # A block may happen to be empty.
        found = (
            found.where("node IS NOT NULL OR blocks = 1")
            .withColumn(side, F.coalesce("node", side))
            .drop("node", "block", "blocks")
        )

    def ordered(first: str, second: str) -> Column:
        return F.when(F.col("a") < F.col("b"), F.col(first)).otherwise(F.col(second))

    return found.where("a < b OR NOT within").select(
        ordered("a.id", "b.id").alias("a"),
        ordered("b.id", "a.id").alias("b"),
        "jaccard",
        "shared",
        ordered("size_a", "size_b").alias("size_a"),
        ordered("size_b", "size_a").alias("size_b"),
    )
