"""Results: lists of named rows that convert to Arrow."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, get_type_hints

if TYPE_CHECKING:
    import numpy
    import pyarrow
    from numpy.typing import NDArray


class Pair(NamedTuple):
    """Two documents that meet the threshold, each by its id, or else its position or name."""

    a: Any
    b: Any
    jaccard: float
    shared: int
    size_a: int
    size_b: int
    score: float
    """The score under the measure in use."""


class Removal(NamedTuple):
    """A document to drop, and the kept one that it matches."""

    document: Any
    kept: Any
    jaccard: float


class HeldBack(NamedTuple):
    """A document that stays although its text matches a kept one. `cause` is what that one lacks."""

    document: Any
    kept: Any
    jaccard: float
    cause: str


class Member(NamedTuple):
    """A document, the keeper that leads its group, the group's size, and its Jaccard with the keeper."""

    document: Any
    group: Any
    size: int
    jaccard: float


class Closest(NamedTuple):
    """A sampled document and its closest other under one setting. `closest` is None if none shares a shingle."""

    setting: str
    document: Any
    closest: Any
    score: float


class Passage(NamedTuple):
    """A stretch that repeats one of `source`. Offsets count bytes of UTF-8, and lines count from 1."""

    document: Any
    start: int
    end: int
    line: int
    words: int
    source: Any
    source_start: int
    source_end: int
    source_line: int
    jaccard: float


class Folder(NamedTuple):
    """A folder or archive, of whose `files` some are `found` below `other`."""

    folder: str
    other: str
    relation: str
    """It can go if this is "same" or "inside", and must stay if it is "overlaps"."""
    files: int
    bytes: int
    found: int
    found_bytes: int


class Taken(NamedTuple):
    """A needless copy. `match` is "identical", "same-text", "other-format" or "similar"; times are since 1970."""

    document: str
    kept: str
    jaccard: float
    match: str
    bytes: int
    modified: int
    kept_modified: int


class Leak(NamedTuple):
    """A test item in a document. `start` and `end` count bytes of UTF-8."""

    document: Any
    item: Any
    set: str
    score: float
    words: int
    edits: int
    start: int
    end: int


class Item(NamedTuple):
    """A test item. `documents` hold it, or None if it is too short to look for; `score` is its best, if any."""

    item: Any
    set: str
    words: int
    documents: int | None
    score: float | None


class Hit(NamedTuple):
    """A window near a pattern. `offset` counts bytes of UTF-8; `line` and `column` count from 1."""

    pattern: str
    document: Any
    offset: int
    line: int
    column: int
    distance: int
    match: str
    strand: str | None


class Text(NamedTuple):
    """A document, and what is extracted from it."""

    document: Any
    text: str


class Neighbor(NamedTuple):
    """A point near a query, or inside a box. Each goes by its row, or an image by its name."""

    query: Any
    neighbor: Any
    distance: float


class Vote(NamedTuple):
    """The label that a query's neighbours chose, and its share of their weight. None without neighbours."""

    query: Any
    label: Any
    share: float


class Comparison(NamedTuple):
    """Two documents' scores, and each stretch of words in which they differ, as the first and the second have it."""

    jaccard: float
    containment: float
    shared: int
    size_a: int
    size_b: int
    changes: list[tuple[str, str]]

    @property
    def summary(self) -> dict[str, Any]:
        return {"jaccard": self.jaccard, "containment": self.containment}


class Restored(NamedTuple):
    """How many files `undo` brought back, and how many it could not."""

    restored: int
    failed: int

    @property
    def summary(self) -> dict[str, Any]:
        return self._asdict()


Row = TypeVar("Row", bound=tuple[Any, ...])


class Rows(list[Row]):
    """A list of rows."""

    summary: dict[str, Any]
    """What was read, passed over and found: the figures that the command's `--stats` writes, without its times."""

    def __init__(self, kind: type[Row], rows: Iterable[Row], summary: str = "{}") -> None:
        super().__init__(rows)
        self.summary = json.loads(summary)
        self._kind = kind

    def to_arrow(self) -> pyarrow.Table:
        """A table with a column for each field. Needs pyarrow."""
        import pyarrow

        types: dict[Any, Any] = {float: pyarrow.float64(), int: pyarrow.int64(), str: pyarrow.string()}
        types |= {hint | None: kind for hint, kind in types.items()}

        def column(values: list[Any], hint: Any) -> pyarrow.Array:
            # Keepers may be positions on one side and names on the other.
            mixed = hint is Any and len({type(value) for value in values} - {type(None)}) > 1
            return pyarrow.array(list(map(str, values)) if mixed else values, types.get(hint))

        hints = get_type_hints(self._kind)
        return pyarrow.table({name: column([row[at] for row in self], hints[name]) for at, name in enumerate(hints)})


class Plan(Rows[Removal]):
    """A row for each document to drop."""

    keep: NDArray[numpy.bool_]
    """For each text, or each file of a list, whether it stays. For folders and records, for each document read."""
    held_back: Rows[HeldBack]
    """The documents that stay only because of an attachment, a picture or the like."""


class TidyPlan(Rows[Taken]):
    """A row for each file to take."""

    folders: Rows[Folder]
    """The folders that go whole."""


class Leaks(Rows[Leak]):
    """A row for each item in each document."""

    keep: NDArray[numpy.bool_]
    """Whether each document is free of leaks, in the order of `Plan.keep`."""
    items: Rows[Item]
    """A row for every item."""


class Survey(Rows[Closest]):
    """A row for each setting and sampled document."""

    suggestion: str | None
    """The setting to try first: a preset's name, "default" or "given". None if nothing matches under any."""
    candidates: list[str]
    """The presets that find more, on unclear evidence."""
    boilerplate: float
    """The share of the sample's text that many documents have."""


class Added(NamedTuple):
    """What `Index.add` did. `refused` is what `only_new` left out."""

    added: int
    replaced: int
    unchanged: int
    pruned: int
    refused: Rows[Removal]

    @property
    def summary(self) -> dict[str, Any]:
        return self.refused.summary
