"""The stored index."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from . import _native
from ._documents import Documents, Input
from ._options import Banding, Identifying
from ._rows import Added, Pair, Rows

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Index:
    """An index in one file, the same that `nearcopy index` uses. It stores ids as str."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        threshold: float | None = None,
        *,
        create: bool = True,
        **options: Unpack[Banding],
    ) -> None:
        """Opens the index, making it if need be. One that exists refuses options that conflict with its own."""
        self._native = _native.Index(path, create, {**options, "threshold": threshold})

    def add(
        self,
        texts: Input,
        ids: Iterable[Any] | None = None,
        *,
        prune: bool = False,
        only_new: bool = False,
        text_only: bool = False,
        **options: Unpack[Identifying],
    ) -> Added:
        """Adds new documents and replaces changed ones. With `only_new`, leaves out those that match a stored one."""
        own = Documents(texts, ids, options, named=True)
        keywords = {**options, "text_only": text_only}
        (added, replaced, unchanged, pruned), refused = self._native.add(own.source, prune, only_new, keywords)
        return Added(added, replaced, unchanged, pruned, own.plan(refused, own))

    def query(
        self,
        texts: Input,
        ids: Iterable[Any] | None = None,
        threshold: float | None = None,
        **options: Unpack[Identifying],
    ) -> Rows[Pair]:
        """The matches of `texts`, as `a`, among the stored documents, as `b`."""
        own = Documents(texts, ids, options)
        return own.pairs(self._native.query(own.source, {**options, "threshold": threshold}), own)

    def remove(self, names: str | os.PathLike[str] | Iterable[Any]) -> int:
        """Forgets documents by id, or by the file or folder that they came from. Returns how many."""
        return self._native.remove([str(name) for name in ([names] if isinstance(names, str | os.PathLike) else names)])

    def info(self) -> dict[str, Any]:
        """What it holds, and how it was made."""
        return dict(json.loads(self._native.info()))

    def check(self) -> int:
        """Reads everything. Returns the number of documents, or raises `ValueError` if it is damaged."""
        return self._native.check()

    def close(self) -> None:
        self._native.close()

    def __len__(self) -> int:
        return int(self.info()["documents"])

    def __enter__(self) -> Index:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
