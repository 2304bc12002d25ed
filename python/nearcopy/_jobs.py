"""The jobs that compare documents. Each releases the GIL, uses all cores and stops on Ctrl-C."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

from . import _native
from ._documents import NO_PATHS, Input
from ._index import Index
from ._inputs import Inputs
from ._options import Comparing, Dropping, Referring
from ._rows import Closest, Item, Leak, Leaks, Member, Pair, Passage, Plan, Restored, Rows, Survey

if TYPE_CHECKING:
    from typing_extensions import Unpack


def inputs_of(texts: Input, ids: Any, against: Input | Index | None, against_ids: Any, **options: Any) -> Inputs:
    if isinstance(against, Index):
        return Inputs(texts, ids, options, index=against._native)
    return Inputs(texts, ids, options, against, against_ids)


def pairs(
    texts: Input,
    ids: Iterable[Any] | None = None,
    threshold: float | None = None,
    *,
    against: Input | Index | None = None,
    against_ids: Iterable[Any] | None = None,
    report: str | PathLike[str] | None = None,
    **options: Unpack[Comparing],
) -> Rows[Pair]:
    """The pairs of documents that meet `threshold`, by `a` and then `b` in input order.

    `texts` is a list or iterator of str, an Arrow-backed column, a table, a path, or a list of
    `Path`s. With `against`, `a` is from `texts` and `b` from `against`. `threshold` is 0.8, or
    that of the preset. `report` names a review page to write.
    """
    return inputs_of(texts, ids, against, against_ids, threshold=threshold, report=report, **options).pairs()


def dedup(
    texts: Input | None = None,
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
    plan: str | PathLike[str] | None = None,
    move_to: str | PathLike[str] | None = None,
    **options: Unpack[Dropping],
) -> Plan:
    """Which documents to drop: each that matches one kept before it. `.keep` is the mask of the rest.

    `threshold` is 0.8, or that of the preset or index. Documents of `against` count as kept before all others.
    `keep` is what `--keep` takes, such as "first", "longest", "newest", "original" or "max:FIELD".
    `report` names a review page to write, and `out` a folder for what is kept of the files. `move_to` names one
    for the dropped files, from which `undo` brings them back. `output` saves the plan, and `plan` verifies a
    saved one; for whole files, `texts` may then be left out.
    """
    import numpy

    if texts is None and plan is None:
        raise TypeError("dedup needs texts, or a plan")
    own: dict[str, Any] = {"threshold": threshold, "keep": keep, "prefer": prefer, "report": report}
    own.update(out=out, annotate=annotate, plan=plan, move_to=move_to)
    given = inputs_of(NO_PATHS if texts is None else texts, ids, against, against_ids, **own, **options)
    rows, mask = _native.dedup(given.native, given.keywords)
    found = given.plan(rows)
    found.keep = numpy.frombuffer(mask, bool).copy()
    return found


def undo(folder: str | PathLike[str]) -> Restored:
    """Brings back the files that `tidy` or `dedup` moved to `folder`. One that cannot come back gives a warning."""
    return Restored(*_native.undo(folder))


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
    own: dict[str, Any] = {"threshold": threshold, "chains": chains, "keep": keep, "prefer": prefer}
    given = inputs_of(texts, ids, against, against_ids, **own, **options)
    rows, summary = _native.groups(given.native, given.keywords)
    return Rows(Member, (Member(given.id(row[0]), given.id(row[1]), *row[2:]) for row in rows), summary)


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
    given = inputs_of(texts, ids, against, against_ids, threshold=threshold, report=report, **options)
    rows, summary = _native.survey(given.native, sample, given.keywords)
    found = Survey(Closest, (Closest(row[0], given.id(row[1]), given.id(row[2]), row[3]) for row in rows), summary)
    found.suggestion = found.summary["suggestion"]
    found.candidates = found.summary["candidates"]
    found.boilerplate = found.summary["boilerplate"]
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
    own: dict[str, Any] = {"threshold": threshold, "min_words": min_words, "shingle": shingle}
    own.update(report=report, out=out, whole_lines=whole_lines)
    given = inputs_of(texts, ids, against, against_ids, **own, **options)
    rows, summary = _native.passages(given.native, given.keywords)
    found = Rows(Passage, [], summary)
    for document, place, source, source_place, jaccard in rows:
        found.append(Passage(given.id(document), *place, given.id(source), *source_place, jaccard))
    return found


def decontaminate(
    texts: Input,
    against: Input,
    threshold: float = 0.8,
    *,
    ids: Iterable[Any] | None = None,
    against_ids: Iterable[Any] | None = None,
    min_words: int = 8,
    items: str | PathLike[str] | None = None,
    report: str | PathLike[str] | None = None,
    out: str | PathLike[str] | None = None,
    resume: bool = False,
    **options: Unpack[Referring],
) -> Leaks:
    """The test items of `against` that documents hold, by document and then item. No leak is missed.

    `.keep` is the mask of the documents without one, and `.items` has a row for every item. `items` names a file for
    those rows, and `out` a folder for the files without their leaks; `resume` goes on with an earlier run into it.
    """
    import numpy

    own: dict[str, Any] = {"threshold": threshold, "min_words": min_words, "items": items}
    own.update(report=report, out=out, resume=resume)
    given = inputs_of(texts, ids, against, against_ids, **own, **options)
    rows, item_rows, mask, summary = _native.decontaminate(given.native, given.keywords)
    leaks = (Leak(given.id(document), given.id(item), name, score, *rest) for document, item, name, score, rest in rows)
    found = Leaks(Leak, leaks, summary)
    found.items = Rows(Item, (Item(given.id(row[0]), *row[1:]) for row in item_rows), summary)
    found.keep = numpy.frombuffer(mask, bool).copy()
    return found
