"""The greedy rule across a cluster: a document is dropped only if it matches a kept one."""

from __future__ import annotations

from functools import reduce
from typing import TYPE_CHECKING

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from .._options import Banding
from . import _batches
from ._corpus import Corpus, named, stored

if TYPE_CHECKING:
    from typing_extensions import Unpack

GIANT = 100
"""A bucket with more undecided members than this is a giant."""
ROUND_COST = 4
"""A round of thinning costs about as much as listing this many pairs for each membership."""
PATIENCE = 3
"""Rounds of thinning that may achieve little before the pairs are listed after all."""
MOST_EDGES_IN_ONE_TASK = 2_000_000


def dedup(
    df: DataFrame,
    text: str = "text",
    id: str = "id",
    threshold: float | None = None,
    *,
    order: str | Column | None = None,
    **options: Unpack[Banding],
) -> DataFrame:
    """A row (document, kept, jaccard) for each row to drop, in no order.

    Rows are visited by rising `order` (default: the id), nulls last and ties by id. `kept` is the
    earliest kept row that matches. The work is done before this returns.
    """
    corpus = Corpus(
        df, text, id, named(df, order) if isinstance(order, str) else order, {**options, "threshold": threshold}
    )
    undecided, later, rounds = thin_giants(corpus)
    edges = corpus.verify(corpus.candidates(undecided, later))
    dropped = [nodes(matches, "b") for matches in rounds]
    open_edges = reduce(lambda rest, gone: without(rest, gone, "b"), dropped, edges.select("a", "b"))
    all_dropped = stored(reduce(DataFrame.union, [*dropped, *settle(corpus, open_edges)]).distinct())

    # A head is dropped exactly when it matches an earlier one that is kept.
    to_keepers = without(reduce(DataFrame.union, [*rounds, edges]), all_dropped, "a")
    fates = to_keepers.groupBy(F.col("b").alias("head")).agg(F.min(F.struct("a", "jaccard")).alias("fate"))
    copies = corpus.copies.where("node != head").join(fates, "head", "left")
    of_copies = copies.select("node.id", F.coalesce("fate.a.id", "head.id"), F.coalesce("fate.jaccard", F.lit(1.0)))
    return fates.select("head.id", "fate.a.id", "fate.jaccard").union(of_copies).toDF("document", "kept", "jaccard")


def nodes(edges: DataFrame, side: str) -> DataFrame:
    return edges.select(F.col(side).alias("node")).distinct()


def without(frame: DataFrame, gone: DataFrame, *columns: str) -> DataFrame:
    """The rows in which none of `columns` is a node of `gone`."""
    return reduce(lambda rest, column: rest.join(gone.toDF(column), column, "anti"), columns, frame).select(
        *frame.columns
    )


def crowd_worth_thinning(buckets: DataFrame) -> int:
    """The memberships of giant buckets, or 0 if listing their pairs costs less than a round."""
    size = F.col("count")
    giant = F.when(size > GIANT, size).otherwise(0)
    sizes = buckets.groupBy("key").agg(F.count("*").alias("count"), F.count_if("core").alias("cores"))
    totals = sizes.agg(F.sum(size), F.sum(giant), F.sum(giant / 2 * F.col("cores")))
    memberships, crowd, pairs = totals.collect()[0]
    return int(crowd) if crowd and pairs > ROUND_COST * memberships else 0


def thin_giants(corpus: Corpus) -> tuple[DataFrame, DataFrame, list[DataFrame]]:
    """Decides documents in rounds while giant buckets remain, at one comparison a member.

    A document that is first among the undecided in all its buckets is kept, and is compared with
    what follows it. Returns the memberships of the undecided, those of all that are not known to
    be kept (a dropped document may yet match an earlier keeper), and each round's matches.
    """
    undecided = later = corpus.buckets
    rounds: list[DataFrame] = []
    patience, before = PATIENCE, float("inf")
    while crowd := crowd_worth_thinning(undecided):
        patience, before = PATIENCE if crowd < 0.9 * before else patience - 1, crowd
        if not patience:
            break
        if not rounds:
            # Every round needs texts, and none should read the whole corpus again.
            corpus.texts = corpus.texts_of(corpus.buckets)
        firsts = undecided.groupBy("key").agg(F.min("node").alias("first"))
        ranked = (
            undecided.join(firsts, "key").groupBy("node").agg(F.every(F.col("node") == F.col("first")).alias("leads"))
        )
        kept = stored(ranked.where("leads").select("node"))
        rounds.append(corpus.verify(corpus.candidates(undecided.join(kept, "node", "semi"), later)))
        later = stored(without(later, kept, "node"))
        undecided = stored(without(undecided, kept.union(nodes(rounds[-1], "b")), "node"))
    return undecided, later, rounds


def settle(corpus: Corpus, edges: DataFrame) -> list[DataFrame]:
    """The nodes that the greedy rule drops from a graph whose edges run from earlier to later."""
    dropped = []
    edges = stored(edges)
    while edges.count() > MOST_EDGES_IN_ONE_TASK:
        kept = stored(without(nodes(edges, "a"), nodes(edges, "b"), "node"))
        dropped.append(stored(nodes(edges.join(kept.toDF("a"), "a", "semi"), "b")))
        edges = stored(without(edges, kept.union(dropped[-1]), "a", "b"))
    # What is left fits one executor, where a long chain costs one pass rather than a round for each link.
    rest = edges.select(F.col("b").alias("node"), F.col("a.id").alias("id_a"), F.col("b.id").alias("id_b"))
    return [
        *dropped,
        rest.repartition(1).sortWithinPartitions("node").mapInArrow(_batches.greedy, corpus.schema(["node"], [])),
    ]
