"""Test items in documents. The items go to every executor, so no text is shuffled."""

from __future__ import annotations

import uuid
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy
import pyarrow
from pyspark import Broadcast
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_type
from pyspark.sql.types import DoubleType, LongType, NullType, StringType, StructType

from .. import _jobs, _texts
from .._documents import Input
from .._native import LeakMatcher, Source
from ._batches import Batches
from ._corpus import check_columns, named

COUNTS = ["words", "edits", "start", "end"]


@dataclass
class Items:
    texts: pyarrow.Array
    names: pyarrow.Array
    sets: pyarrow.Array
    options: dict[str, Any]


matchers: dict[str, LeakMatcher] = {}
"""The matcher of the last job, which a Python worker keeps from one task to the next."""


def find(job: str, sent: Broadcast[Items], fields: list[str] | None, batches: Batches) -> Iterator[pyarrow.RecordBatch]:
    """(document, text) to the rows of `decontaminate`. With `fields`, each text is a record in JSON."""
    items = sent.value
    if job not in matchers:
        matchers.clear()
        matchers[job] = LeakMatcher(Source.texts(items.texts), {**items.options, "threads": 1})
    for batch in batches:
        texts = Source.texts(batch["text"].to_pylist(), text_fields=fields) if fields else Source.texts(batch["text"])
        rows, numbers, *counts = numpy.frombuffer(matchers[job].find(texts), numpy.int64).reshape(-1, 6).T
        words, edits = counts[:2]
        names = [batch["document"].take(rows), items.names.take(numbers), items.sets.take(numbers)]
        yield pyarrow.record_batch(
            [*names, (words - edits) / words, *counts], ["document", "item", "set", "score", *COUNTS]
        )


def read_items(against: Any, ids: Iterable[Any] | None, field: str | Sequence[str], options: dict[str, Any]) -> Items:
    if isinstance(against, DataFrame):
        against = against.toArrow()
    elif isinstance(against, Iterator):
        against = list(against)
    # A run on no documents names the items and their sets, and refuses a set that has none to look for.
    rows = _jobs.decontaminate([], against, against_ids=ids, against_field=field, **options).items
    table = rows.to_arrow()
    texts = pyarrow.array([row.text for row in _texts.text(against, text_field=field)], pyarrow.large_string())
    if len(texts) != len(rows):
        raise ValueError("against: it changed while it was read")
    return Items(texts, table["item"].combine_chunks(), table["set"].combine_chunks(), options)


def decontaminate(
    df: DataFrame,
    against: Input | DataFrame,
    text: str = "text",
    id: str = "id",
    threshold: float = 0.8,
    *,
    min_words: int = 8,
    against_field: str | Sequence[str] | None = None,
    against_ids: Iterable[Any] | None = None,
) -> DataFrame:
    """The test items that rows hold, as (document, item, set, score, words, edits, start, end), in no order.

    `against` is read on the driver: paths, texts, a table or a DataFrame. `text` may be a chat, or a path into one.
    Ids need not be unique. The frame is read once, when the result is used.
    """
    check_columns(df, text, id)
    items = read_items(against, against_ids, against_field or text, {"threshold": threshold, "min_words": min_words})
    top = text if text in df.columns else text.split(".")[0]
    is_plain = top == text and isinstance(df.schema[top].dataType, StringType | NullType)
    record = F.to_json(F.struct(named(df, top)), {"ignoreNullFields": "false"})
    texts = df.select(
        named(df, id).alias("document"), (named(df, text).cast("string") if is_plain else record).alias("text")
    )

    schema = StructType().add("document", texts.schema["document"].dataType)
    schema.add("item", from_arrow_type(items.names.type)).add("set", StringType()).add("score", DoubleType())
    for name in COUNTS:
        schema.add(name, LongType())
    sent = df.sparkSession.sparkContext.broadcast(items)
    return texts.mapInArrow(partial(find, uuid.uuid4().hex, sent, None if is_plain else [text]), schema)
