"""What runs on the executors: functions from Arrow batches to Arrow batches."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy
import pyarrow

from .._native import Engine

Batches = Iterable[pyarrow.RecordBatch]


def sketch(options: Mapping[str, object], batches: Batches) -> Iterator[pyarrow.RecordBatch]:
    """(node, text) to (node, digest, keys). Texts without words are left out."""
    engine = Engine(options)
    for batch in batches:
        values = numpy.frombuffer(engine.sketch(batch["text"]), numpy.int64).reshape(-1, 3 + engine.bands)
        offsets = numpy.arange(len(values) + 1, dtype=numpy.int32) * engine.bands
        keys = pyarrow.ListArray.from_arrays(offsets, values[:, 3:].ravel())
        yield pyarrow.record_batch(
            {"node": batch["node"].take(values[:, 0]), "low": values[:, 1], "high": values[:, 2], "keys": keys}
        )


def count_shingles(options: Mapping[str, object], batches: Batches) -> Iterator[pyarrow.RecordBatch]:
    """All of (text) to one row (counts): the table by which shingles are ordered."""
    texts = [batch["text"] for batch in batches]
    counts = Engine(options).count_shingles(pyarrow.chunked_array(texts) if texts else [])
    yield pyarrow.record_batch({"counts": [counts]})


def prefixes(options: Mapping[str, object], counts: bytes, batches: Batches) -> Iterator[pyarrow.RecordBatch]:
    """(node, text) to (key, node, core) for each rare shingle by which the text must meet its matches."""
    engine = Engine(options)
    for batch in batches:
        rows, keys, core = numpy.frombuffer(engine.prefixes(batch["text"], counts), numpy.int64).reshape(-1, 3).T
        yield pyarrow.record_batch({"key": keys, "node": batch["node"].take(rows), "core": core == 1})


def verify(options: Mapping[str, object], batches: Batches) -> Iterator[pyarrow.RecordBatch]:
    """(a, b, text_a, text_b) to (a, b, shared, size_a, size_b), for the pairs that match."""
    engine = Engine(options)
    for batch in batches:
        rows, *counts = numpy.frombuffer(engine.verify(batch["text_a"], batch["text_b"]), numpy.int64).reshape(-1, 4).T
        yield pyarrow.record_batch(
            [batch["a"].take(rows), batch["b"].take(rows), *counts], ["a", "b", "shared", "size_a", "size_b"]
        )


def greedy(batches: Batches) -> Iterator[pyarrow.RecordBatch]:
    """(node, id_a, id_b), sorted by the later document `node`, to the nodes that the greedy rule drops."""
    dropped: set[Any] = set()
    for batch in batches:
        rows = []
        for row, (a, b) in enumerate(zip(batch["id_a"].to_pylist(), batch["id_b"].to_pylist(), strict=True)):
            if a not in dropped and b not in dropped:
                dropped.add(b)
                rows.append(row)
        yield batch.select(["node"]).take(pyarrow.array(rows, pyarrow.int64()))
