"""The stored index."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from . import _native
from ._documents import Input
from ._inputs import Inputs
from ._options import Banding, Indexing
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
        **options: Unpack[Indexing],
    ) -> Added:
        """Adds new documents and replaces changed ones. With `only_new`, leaves out those that match a stored one."""
        keywords = {**options, "prune": prune, "only_new": only_new, "text_only": text_only}
        given = Inputs(texts, ids, keywords, index=self._native, named=True)
        refused = given.plan(_native.add(given.native, given.keywords))
        done = refused.summary
        return Added(done["added"], done["replaced"], done["unchanged"], done["pruned"], refused)

    def query(
        self,
        texts: Input,
        ids: Iterable[Any] | None = None,
        threshold: float | None = None,
        **options: Unpack[Indexing],
    ) -> Rows[Pair]:
        """The matches of `texts`, as `a`, among the stored documents, as `b`."""
        return Inputs(texts, ids, {**options, "threshold": threshold}, index=self._native).pairs()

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
