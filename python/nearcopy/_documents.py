"""Whatever a caller hands in as documents, made into a native source."""

from __future__ import annotations

import errno
import itertools
import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from . import _native
from ._tables import as_list, column_of, is_all_null, texts_of

Input: TypeAlias = str | os.PathLike[str] | Iterable[Any]
"""A path or paths; texts; a column of them; or a table with a `text` column."""

NO_PATHS: Input = iter(())
"""Stands for the files that a saved plan names."""


def as_text(value: object) -> str:
    """A field's value as a file would spell it. A missing one is empty."""
    text = str(value)
    is_missing = not isinstance(value, str) and text in ("None", "nan", "NaT", "<NA>")
    return "" if is_missing else text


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
        is_paths = isinstance(texts, str | os.PathLike) or texts is NO_PATHS
        if is_paths:
            texts = [] if texts is NO_PATHS else [texts]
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

    def id(self, position: int) -> Any:
        return position if self.ids is None else self.ids[position]

    def id_of_name(self, name: str) -> Any:
        """A text in memory is named by its position."""
        return name if self.source.count() is None else self.id(int(name))
