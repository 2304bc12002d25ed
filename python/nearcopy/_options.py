"""The keyword arguments. Each is the command's flag of the same name."""

from collections.abc import Iterable, Sequence
from os import PathLike
from typing import Any, Literal, TypedDict


class Sketching(TypedDict, total=False):
    shingle: str
    sketch: Literal["fast", "classic"]
    seed: int


class Banding(Sketching, total=False):
    preset: Literal["revisions", "ocr", "records", "excerpts"]
    miss_rate: float
    bands: int
    rows: int


class Running(TypedDict, total=False):
    threads: int
    memory: int
    temp_dir: str | PathLike[str]


class Reading(Running, total=False):
    read_as: Literal["documents", "jsonl", "csv", "lines"]
    text_field: str | Sequence[str]
    id_field: str
    extract: bool
    ocr: bool | str
    encoding: str
    inside: bool
    cache: str | PathLike[str]
    hidden: bool
    follow: bool
    include: str | Sequence[str]
    exclude: str | Sequence[str]
    max_size: int
    time_limit: float


class Writing(TypedDict, total=False):
    output: str | PathLike[str]


class Listing(Reading, Writing, total=False):
    pass


class Referring(Listing, total=False):
    against_field: str | Sequence[str]


class Identifying(Reading, total=False):
    identical: bool


class Indexing(Banding, Identifying, Writing, total=False):
    pass


class Matching(Banding, Identifying, total=False):
    measure: Literal["jaccard", "containment", "cosine"]
    exact: bool


class Comparing(Matching, Referring, total=False):
    template: str | PathLike[str] | Iterable[Any]
    ignore_common: int | str
    same_numbers: bool


class Dropping(Comparing, total=False):
    against_only: bool
    text_only: bool
    drop_inside_ref: bool


class Signing(Sketching, Reading, total=False):
    pass


class Searching(Reading, total=False):
    edits: bool
    ignore_case: bool
    both_strands: bool
    fold_spaces: bool
    iupac: bool
    method: Literal["auto", "lsh", "covering", "scan"]
    miss_rate: float
    seed: int


class Measuring(Running, total=False):
    within: float
    metric: str
    recall: float
    method: str
    features: Literal["pixels", "fourier"]
    columns: str | Sequence[str]
    seed: int
