"""The jobs over a whole corpus. Each releases the GIL, uses all cores and stops on Ctrl-C."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

from . import _native
from ._documents import Documents, Input, with_templates
from ._index import Index
from ._options import Comparing, Dropping, Referring, Searching, Signing
from ._rows import Closest, Hit, Member, Pair, Passage, Plan, Rows, Survey

if TYPE_CHECKING:
    import numpy
    from numpy.typing import NDArray
    from typing_extensions import Unpack


def reference(
    against: Input | Index | None, ids: Iterable[Any] | None, options: Mapping[str, object]
) -> tuple[Documents | None, _native.Index | None]:
    """What `against` names: documents, or an index."""
    if isinstance(against, Index):
        return None, against._native
    return Documents.of_reference(against, ids, options), None


def pairs(
    texts: Input,
    ids: Iterable[Any] | None = None,
    threshold: float | None = None,
    *,
    against: Input | None = None,
    against_ids: Iterable[Any] | None = None,
    report: str | PathLike[str] | None = None,
    **options: Unpack[Comparing],
) -> Rows[Pair]:
    """The pairs of documents that meet `threshold`, by `a` and then `b` in input order.

    `texts` is a list or iterator of str, an Arrow-backed column, a table, a path, or a list of
    `Path`s. With `against`, `a` is from `texts` and `b` from `against`. `threshold` is 0.8, or
    that of the preset. `report` names a review page to write.
    """
    own = Documents(texts, ids, options)
    other = Documents.of_reference(against, against_ids, options)
    keywords = {**with_templates(options), "threshold": threshold, "report": report}
    return own.pairs(_native.pairs(own.source, other.source if other else None, keywords), other or own)


def dedup(
    texts: Input,
    ids: Iterable[Any] | None = None,
    threshold: float | None = None,
    *,
    keep: str | None = None,
    prefer: Sequence[str | PathLike[str]] = (),
    against: Input | Index | None = None,
    against_ids: Iterable[Any] | None = None,
    report: str | PathLike[str] | None = None,
    out: str | PathLike[str] | None = None,
    annotate: bool = False,
    **options: Unpack[Dropping],
) -> Plan:
    """Which documents to drop: each that matches one kept before it. `.keep` is the mask of the rest.

    `threshold` is 0.8, or that of the preset or index. Documents of `against` count as kept before all others.
    `keep` is "first", "longest", "shortest", "newest", "oldest", "shortest-path", "max:FIELD" or "min:FIELD".
    `report` names a review page to write, and `out` a folder for what is kept of the files.
    """
    import numpy

    own = Documents(texts, ids, {**options, "keep": keep})
    other, index = reference(against, against_ids, options)
    keywords = {**with_templates(options), "threshold": threshold, "keep": keep, "prefer": prefer}
    keywords.update(report=report, out=out, annotate=annotate)
    rows, mask = _native.dedup(own.source, other.source if other else None, index, keywords)
    plan = own.plan(rows, other or own)
    plan.keep = numpy.frombuffer(mask, bool).copy()
    return plan


def groups(
    texts: Input,
    ids: Iterable[Any] | None = None,
    threshold: float | None = None,
    *,
    chains: bool = False,
    keep: str | None = None,
    prefer: Sequence[str | PathLike[str]] = (),
    against: Input | Index | None = None,
    against_ids: Iterable[Any] | None = None,
    **options: Unpack[Dropping],
) -> Rows[Member]:
    """A row for every document, in input order. Its group is that of the document which `dedup` keeps for it.

    With `chains`, a group is all that is linked by a chain of matches.
    """
    own = Documents(texts, ids, {**options, "keep": keep})
    other, index = reference(against, against_ids, options)
    keywords = {**with_templates(options), "threshold": threshold, "keep": keep, "prefer": prefer}
    rows = _native.groups(own.source, other.source if other else None, index, chains, keywords)
    return Rows(Member, (Member(own.id(row[0]), own.sided_id(row[1], other), *row[2:]) for row in rows))


def survey(
    texts: Input,
    ids: Iterable[Any] | None = None,
    threshold: float | None = None,
    *,
    sample: int = 1000,
    against: Input | None = None,
    against_ids: Iterable[Any] | None = None,
    report: str | PathLike[str] | None = None,
    **options: Unpack[Comparing],
) -> Survey:
    """Each sampled document's closest other, under the default and each preset, or under the options given."""
    own = Documents(texts, ids, options)
    other = Documents.of_reference(against, against_ids, options)
    keywords = {**with_templates(options), "threshold": threshold, "report": report}
    rows, suggestion, boilerplate = _native.survey(own.source, other.source if other else None, sample, keywords)
    found = Survey(Closest, [])
    for setting, document, closest, score in rows:
        found.append(Closest(setting, own.id(document), own.sided_id(closest, other) if closest else None, score))
    found.suggestion, found.boilerplate = suggestion, boilerplate
    return found


def passages(
    texts: Input,
    ids: Iterable[Any] | None = None,
    threshold: float = 1.0,
    *,
    min_words: int = 50,
    shingle: str | None = None,
    against: Input | None = None,
    against_ids: Iterable[Any] | None = None,
    report: str | PathLike[str] | None = None,
    out: str | PathLike[str] | None = None,
    whole_lines: bool = False,
    **options: Unpack[Referring],
) -> Rows[Passage]:
    """The stretches of `min_words` or more that occur earlier, or in `against`, by document and start.

    A `threshold` below 1 also finds edited ones. `out` names a folder for the files with their passages cut out.
    """
    own = Documents(texts, ids, options)
    other = Documents.of_reference(against, against_ids, options)
    keywords = {**options, "threshold": threshold, "min_words": min_words, "shingle": shingle}
    keywords.update(report=report, out=out, whole_lines=whole_lines)
    found = Rows(Passage, [])
    for document, place, source, source_place, jaccard in _native.passages(
        own.source, other.source if other else None, keywords
    ):
        found.append(Passage(own.id(document), *place, own.sided_id(source, other), *source_place, jaccard))
    return found


def search(
    patterns: str | Iterable[str],
    texts: Input,
    ids: Iterable[Any] | None = None,
    *,
    max_distance: int | None = None,
    top: int | None = None,
    **options: Unpack[Searching],
) -> Rows[Hit]:
    """The windows within `max_distance` (default 1) of a pattern, or each pattern's `top` closest."""
    own = Documents(texts, ids, options)
    wanted = [patterns] if isinstance(patterns, str) else list(patterns)
    rows = _native.search(wanted, own.source, {**options, "max_distance": max_distance, "top": top})
    in_memory = own.source.count() is not None
    return Rows(Hit, (Hit(row[0], own.id(int(row[1])) if in_memory else row[1], *row[2:]) for row in rows))


def signatures(texts: Input, length: int = 128, **options: Unpack[Signing]) -> NDArray[numpy.uint32]:
    """MinHash signatures, a row for each document. Two rows agree in a place with the chance of their Jaccard.

    A document without words has 2**32 - 1 in every place.
    """
    import numpy

    values = _native.signatures(Documents(texts, None, options).source, length, options)
    return numpy.frombuffer(values, numpy.uint32).reshape(-1, length)
