"""All the documents of one call, and the ids by which its rows name them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from . import _native
from ._documents import Documents, Input
from ._rows import HeldBack, Pair, Plan, Removal, Rows

if TYPE_CHECKING:
    from ._native import _Label, _Plan, _Removal


class Inputs:
    def __init__(
        self,
        texts: Input,
        ids: Iterable[Any] | None,
        options: Mapping[str, Any],
        against: Input | None = None,
        against_ids: Iterable[Any] | None = None,
        *,
        index: _native.Index | None = None,
        named: bool = False,
    ) -> None:
        self.keywords = dict(options)
        template = self.keywords.pop("template", None)
        field = options.get("text_field")
        self.own = Documents(texts, ids, options, named)
        self.other = None
        if against is not None:
            reading = {"text_field": options.get("against_field") or field, "id_field": options.get("id_field")}
            self.other = Documents(against, against_ids, reading)
        blank = None if template is None else Documents(template, None, {"text_field": field}).source
        self.native = _native.Inputs(self.own.source, self.other.source if self.other else None, index, blank)

    def id(self, label: _Label | None) -> Any:
        if isinstance(label, tuple) and self.other:
            return self.other.id(label[0])
        return self.own.id(label) if isinstance(label, int) else label

    def pairs(self) -> Rows[Pair]:
        rows, summary = _native.pairs(self.native, self.keywords)
        return Rows(Pair, (Pair(self.id(row[0]), self.id(row[1]), *row[2:]) for row in rows), summary)

    def plan(self, found: _Plan) -> Plan:
        def removal(row: _Removal) -> Removal:
            return Removal(self.id(row[0]), self.id(row[1]), row[2])

        rows, held_back, summary = found
        plan = Plan(Removal, map(removal, rows), summary)
        plan.held_back = Rows(HeldBack, (HeldBack(*removal(row), cause) for row, cause in held_back), summary)
        return plan
