"""The columns of a table in memory: pandas, Polars, Arrow or Hugging Face."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any


def has_transform(dataset: Any) -> bool:
    """Whether a Hugging Face dataset gives other values than it stores."""
    return bool(getattr(dataset, "format", {}).get("type") == "custom")


def is_streamed(table: Any) -> bool:
    """Whether its columns are known only as it is read."""
    return hasattr(table, "with_format") and (has_transform(table) or not hasattr(table, "__len__"))


def column_names(table: Any) -> list[Any]:
    return list(table.column_names if hasattr(table, "column_names") else table.columns)


def column_of(table: Any, name: str) -> Any:
    if is_streamed(table):
        try:
            return [row[name] for row in table]
        except KeyError:
            raise ValueError(f"no column {name!r} in the rows of the dataset") from None
    names = column_names(table)
    if name not in names:
        raise ValueError(f"no column {name!r}; there are {names}")
    # A dataset hands out its Arrow data only in this format.
    return table.with_format("arrow")[:][name] if hasattr(table, "with_format") else table[name]


def is_all_null(column: Any) -> bool:
    """Whether it is a column of nothing but nulls, whose type need not be one that Arrow can hand over."""
    nulls = getattr(column, "null_count", None)
    return nulls is not None and bool((nulls() if callable(nulls) else nulls) == len(column))


def as_list(values: Any) -> list[Any]:
    method = next((name for name in ("to_pylist", "tolist", "to_list") if hasattr(values, name)), None)
    return list(getattr(values, method)() if method else values)


def is_nested(column: Any) -> bool:
    """Whether its values are lists or objects, as those of a chat are."""
    kind = getattr(column, "type", None) or getattr(column, "dtype", None)
    if kind is not None and str(kind) != "object":
        return any(word in str(kind).lower() for word in ("list", "struct", "map<"))
    filled = (value for value in column if not is_missing(value))
    first = next(filled, None)
    return isinstance(first, list | tuple | Mapping) or getattr(first, "ndim", 0) > 0


def is_missing(value: object) -> bool:
    return value is None or type(value).__name__ in ("NAType", "NaTType") or (type(value) is float and value != value)


def as_json_value(value: Any) -> object:
    """What stands in a record for a value that JSON has no form for. Bytes become a part without text."""
    if is_missing(value):
        return None
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, bytes) or hasattr(value, "tobytes"):
        content = value if isinstance(value, bytes) else value.tobytes()
        return {"type": "bytes", "digest": hashlib.sha256(content).hexdigest()}
    return str(value)


def json_records(table: Any, fields: Sequence[str]) -> Iterator[str]:
    """Each row as JSON, with the columns that `fields` name or reach into."""

    def is_needed(name: object) -> bool:
        return any(f"{field}.".startswith(f"{name}.") for field in fields)

    rows: Iterator[dict[str, Any]]
    if is_streamed(table):
        rows = ({name: row[name] for name in row if is_needed(name)} for row in table)
    else:
        names = list(filter(is_needed, column_names(table)))
        if not names:
            raise ValueError(f"no column {fields[0]!r}; there are {column_names(table)}")
        columns = [as_list(column_of(table, name)) for name in names]
        rows = (dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True))
    return map(json.JSONEncoder(default=as_json_value).encode, rows)


def texts_of(table: Any, field: str | Sequence[str]) -> tuple[Any, list[str] | None]:
    """A column of plain texts; or else records in JSON, and the fields to take from them."""
    fields = [field] if isinstance(field, str) else list(field) or ["text"]
    if len(fields) == 1 and ("." not in fields[0] or (not is_streamed(table) and fields[0] in column_names(table))):
        column = column_of(table, fields[0])
        if not is_nested(column):
            return column, None
    return json_records(table, fields), fields
