"""Every row's group, from the plan that `dedup` makes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from .._options import Banding
from ._corpus import named, stored
from ._dedup import dedup

if TYPE_CHECKING:
    from typing_extensions import Unpack


def groups(
    df: DataFrame,
    text: str = "text",
    id: str = "id",
    threshold: float | None = None,
    *,
    order: str | Column | None = None,
    **options: Unpack[Banding],
) -> DataFrame:
    """A row (document, group, size, jaccard) for every row, in no order. `group` is the id of the row's keeper."""
    plan = stored(dedup(df, text, id, threshold, order=order, **options))
    followers = plan.groupBy(F.col("kept").alias("group")).count()
    members = df.select(named(df, id).alias("document")).join(plan, "document", "left")
    members = members.withColumn("group", F.coalesce("kept", "document")).join(followers, "group", "left")
    size = F.coalesce("count", F.lit(0)) + 1
    return members.select("document", "group", size.alias("size"), F.coalesce("jaccard", F.lit(1.0)).alias("jaccard"))
