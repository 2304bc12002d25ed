"""The jobs on texts as they are: extracting, comparing two, searching and sketching."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from . import _native
from ._documents import Documents, Input
from ._options import Reading, Searching, Signing
from ._rows import Comparison, Hit, Rows, Text

if TYPE_CHECKING:
    import numpy
    from numpy.typing import NDArray
    from typing_extensions import Unpack


def text(texts: Input, ids: Iterable[Any] | None = None, **options: Unpack[Reading]) -> Rows[Text]:
    """Each document with its text, as it is extracted."""
    own = Documents(texts, ids, options)
    rows, summary = _native.texts(own.source, options)
    return Rows(Text, (Text(own.id_of_name(name), content) for name, content in rows), summary)


def compare(a: Input, b: Input, *, shingle: str | None = None, **options: Unpack[Reading]) -> Comparison:
    """Scores two documents, and lists the words in which they differ. Each is a path, or a list of one text."""
    first, second = (Documents(one, None, options).source for one in (a, b))
    scores, sizes, changes = _native.compare(first, second, {**options, "shingle": shingle})
    return Comparison(*scores, *sizes, changes)


def search(
    patterns: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    texts: Input,
    ids: Iterable[Any] | None = None,
    *,
    max_distance: int | None = None,
    top: int | None = None,
    **options: Unpack[Searching],
) -> Rows[Hit]:
    """The windows within `max_distance` (default 1) of a pattern, or each pattern's `top` closest.

    A `Path` among the patterns is a file of them: one a line, FASTA or FASTQ.
    """
    own = Documents(texts, ids, options)
    wanted = [patterns] if isinstance(patterns, str | os.PathLike) else list(patterns)
    rows, summary = _native.search(wanted, own.source, {**options, "max_distance": max_distance, "top": top})
    return Rows(Hit, (Hit(row[0], own.id_of_name(row[1]), *row[2:]) for row in rows), summary)


def signatures(texts: Input, length: int = 128, **options: Unpack[Signing]) -> NDArray[numpy.uint32]:
    """MinHash signatures, a row for each document. Two rows agree in a place with the chance of their Jaccard.

    A document without words has 2**32 - 1 in every place.
    """
    import numpy

    values = _native.signatures(Documents(texts, None, options).source, length, options)
    return numpy.frombuffer(values, numpy.uint32).reshape(-1, length)
