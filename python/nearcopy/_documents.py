"""Whatever a caller hands in as documents, made into a native source."""

from __future__ import annotations

import errno
import itertools
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _native
from ._rows import HeldBack, Pair, Plan, Removal, Rows
from ._tables import as_list, column_of, is_all_null, texts_of

Input: TypeAlias = str | os.PathLike[str] | Iterable[Any]
"""A path or paths; texts; a column of them; or a table with a `text` column."""

if TYPE_CHECKING:
    from ._native import _PairRow, _PlanRows, _RemovalRow, _Sided


def as_text(value: object) -> str:
    """A field's value as a file would spell it. A missing one is empty."""
    text = str(value)
    is_missing = not isinstance(value, str) and text in ("None", "nan", "NaT", "<NA>")
    return "" if is_missing else text


def with_templates(options: Mapping[str, Any]) -> dict[str, object]:
    """The options, with the texts of `template` in its place."""
    if options.get("template") is None:
        return dict(options)
    reading = {name: options[name] for name in ("text_field", "extract", "encoding", "ocr") if name in options}
    texts = _native.texts(Documents(options["template"], None, reading).source, reading)
    if not any(text.strip() for text in texts):
        raise ValueError("template: it has no text")
    return {**options, "template": texts}


class Documents:
    def __init__(
        self, given: Input, ids: Iterable[Any] | None, options: Mapping[str, Any], named: bool = False
    ) -> None:
        """With `named`, the native side is told the ids, as an index needs."""
        texts: Any = given
        keep_values: list[str] = []
        fields: list[str] | None = None
        if isinstance(texts, bytes | Mapping):
            raise TypeError(f"expected texts, a column, a table or paths, not {type(texts).__name__}")
        if isinstance(texts, str) and texts != "-" and not os.path.exists(texts):
            raise FileNotFoundError(
                errno.ENOENT, "No such path (a str alone is a path; put a text in a list)", texts[:200]
            )
        is_paths = isinstance(texts, str | os.PathLike)
        if is_paths:
            texts = [texts]
        elif hasattr(texts, "column_names") or hasattr(texts, "columns"):
            if ids is None and options.get("id_field"):
                ids = column_of(texts, str(options["id_field"]))
            direction, _, keep_field = str(options.get("keep")).partition(":")
            if direction in ("max", "min") and keep_field:
                keep_values = list(map(as_text, as_list(column_of(texts, keep_field))))
            texts, fields = texts_of(texts, options.get("text_field") or "text")
        elif hasattr(getattr(texts, "source", None), "with_format") and hasattr(texts.source, "column_names"):
            texts = column_of(texts.source, texts.column_name)

        if (
            type(texts).__module__.startswith("pandas")
            and getattr(texts.dtype, "storage", "pyarrow" if hasattr(texts.dtype, "pyarrow_dtype") else "") != "pyarrow"
        ):
            texts = list(texts)
        elif is_all_null(texts):
            texts = [None] * len(texts)
        if not is_paths and not (hasattr(texts, "__arrow_c_array__") or hasattr(texts, "__arrow_c_stream__")):
            rest = iter(texts)
            head = list(itertools.islice(rest, 1))
            is_paths = bool(head) and isinstance(head[0], os.PathLike)
            texts = itertools.chain(head, rest)

        self.ids = None if ids is None else as_list(ids)
        if is_paths and self.ids is not None:
            raise ValueError("ids go with texts in memory; for files, use id_field")
        names = [str(one) for one in self.ids] if named and self.ids is not None else None
        if is_paths:
            self.source = _native.Source.paths(list(texts))
        else:
            self.source = _native.Source.texts(texts, names, keep_values, fields)
        if self.ids is not None and len(self.ids) != self.source.count():
            raise ValueError(f"{len(self.ids)} ids for {self.source.count()} texts")

    @classmethod
    def of_reference(
        cls, against: Input | None, ids: Iterable[Any] | None, options: Mapping[str, Any]
    ) -> Documents | None:
        field = options.get("against_field") or options.get("text_field")
        return None if against is None else cls(against, ids, {**options, "text_field": field})

    def id(self, label: int | str) -> Any:
        return self.ids[label] if self.ids is not None and isinstance(label, int) else label

    def sided_id(self, sided: _Sided, other: Documents | None) -> Any:
        """The id of a document that may be the `other` side's."""
        is_others, label = sided
        return (other if is_others and other else self).id(label)

    def pairs(self, rows: list[_PairRow], other: Documents) -> Rows[Pair]:
        return Rows(Pair, (Pair(self.id(row[0]), other.id(row[1]), *row[2:]) for row in rows))

    def plan(self, rows: _PlanRows, other: Documents) -> Plan:
        def removal(row: _RemovalRow) -> Removal:
            document, is_others, kept, jaccard = row
            return Removal(self.id(document), (other if is_others else self).id(kept), jaccard)

        plan = Plan(Removal, map(removal, rows[0]))
        plan.held_back = Rows(HeldBack, (HeldBack(*removal(row), cause) for row, cause in rows[1]))
        return plan
