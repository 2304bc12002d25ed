"""Nearest neighbours among vectors."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from . import _native
from ._options import Measuring
from ._rows import Neighbor, Rows, Vote

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import Unpack


def as_matrix(given: Any, name: str) -> object:
    """A path stays, and so does a contiguous matrix of floats. Anything else is copied into one."""
    import numpy

    if given is None or isinstance(given, str | os.PathLike):
        return given
    array = numpy.asarray(given)
    if array.ndim != 2 or array.dtype.kind not in "fiub":
        raise ValueError(f"{name}: expected numbers with a row for each point, not {array.dtype} of {array.shape}")
    is_narrow = array.dtype.itemsize <= (4 if array.dtype.kind == "f" else 2)
    return numpy.require(array, numpy.float32 if is_narrow else numpy.float64, ["C", "A", "E"])


def neighbors(
    data: ArrayLike | os.PathLike[str],
    queries: ArrayLike | os.PathLike[str] | None = None,
    k: int | None = None,
    *,
    labels: Iterable[Any] | os.PathLike[str] | None = None,
    box: Iterable[Sequence[Sequence[float]]] = (),
    **options: Unpack[Measuring],
) -> Rows[Any]:
    """Each query's `k` (default 10) nearest points of `data`, as `Neighbor` rows. Without queries, each point's.

    `data` is a matrix, which is read in place, or a path. With a label for each point, the rows are a `Vote`
    for each query. `box` lists rectangles, each as its lowest and its highest corner, and asks for the points inside.
    """
    keywords: dict[str, object] = {**options, "k": k, "labels": labels, "box": [list(map(list, one)) for one in box]}
    known: dict[object, Any] = {}
    if labels is not None and not isinstance(labels, str | os.PathLike):
        given = list(labels)
        keywords["labels"] = [repr(label) for label in given]
        known = {repr(label): label for label in given}
    rows, summary = _native.neighbors(as_matrix(data, "data"), as_matrix(queries, "queries"), keywords)
    if labels is None:
        return Rows(Neighbor, (Neighbor(*row) for row in rows), summary)
    return Rows(Vote, (Vote(query, known.get(label, label), share) for query, label, share in rows), summary)
