"""The jobs that look at whole files and folders."""

from __future__ import annotations

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _native
from ._documents import NO_PATHS
from ._inputs import Inputs
from ._options import Listing
from ._rows import Folder, Rows, Taken, TidyPlan

if TYPE_CHECKING:
    from typing_extensions import Unpack

Paths = str | PathLike[str] | Iterable[str | PathLike[str]]


def inputs_of(paths: Paths, **options: Any) -> Inputs:
    listed = [Path(paths)] if isinstance(paths, str | PathLike) else list(map(Path, paths))
    return Inputs(listed or NO_PATHS, None, options)


def folder_rows(rows: list[tuple[str, str, str, tuple[int, int, int, int]]], summary: str = "{}") -> Rows[Folder]:
    return Rows(Folder, (Folder(folder, other, relation, *counts) for folder, other, relation, counts in rows), summary)


def folders(
    paths: Paths, threshold: float | None = None, *, min_share: float = 0.8, **options: Unpack[Listing]
) -> Rows[Folder]:
    """The folders and archives of which another folder holds at least `min_share`, the most bytes first.

    All that are "same" or "inside" can be removed together. With a `threshold`, near-copies count as copies too.
    """
    given = inputs_of(paths, threshold=threshold, min_share=min_share, **options)
    return folder_rows(*_native.folders(given.native, given.keywords))


def tidy(
    paths: Paths = (),
    threshold: float | None = None,
    *,
    take: str | Iterable[str] = (),
    plan: str | PathLike[str] | None = None,
    move_to: str | PathLike[str] | None = None,
    report: str | PathLike[str] | None = None,
    **options: Unpack[Listing],
) -> TidyPlan:
    """The files that have the bytes or the text of an original which stays.

    `take` adds "other-format" and "similar", which match at `threshold`. Nothing is changed without `move_to`,
    from where `undo` brings all back. `output` saves the plan, and `plan` verifies a saved one, with or without
    `paths`. `report` names a review page to write.
    """
    kinds = [take] if isinstance(take, str) else list(take)
    given = inputs_of(paths, threshold=threshold, take=kinds, plan=plan, move_to=move_to, report=report, **options)
    rows, whole, summary = _native.tidy(given.native, given.keywords)
    found = TidyPlan(Taken, map(Taken._make, rows), summary)
    found.folders = folder_rows(whole)
    return found
