"""Finds near-duplicate documents, and never reports a false pair.

>>> import nearcopy
>>> [(pair.a, pair.b, pair.jaccard) for pair in nearcopy.pairs(["feed the hens", "pay rent", "Feed the hens!"])]
[(0, 2, 1.0)]
"""

from ._drives import folders, tidy
from ._index import Index
from ._jobs import decontaminate, dedup, groups, pairs, passages, survey, undo
from ._native import InputWarning, __version__
from ._neighbors import neighbors
from ._rows import (
    Added,
    Closest,
    Comparison,
    Folder,
    HeldBack,
    Hit,
    Item,
    Leak,
    Leaks,
    Member,
    Neighbor,
    Pair,
    Passage,
    Plan,
    Removal,
    Restored,
    Rows,
    Survey,
    Taken,
    Text,
    TidyPlan,
    Vote,
)
from ._texts import compare, search, signatures, text

__all__ = [
    "Added",
    "Closest",
    "Comparison",
    "Folder",
    "HeldBack",
    "Hit",
    "Index",
    "InputWarning",
    "Item",
    "Leak",
    "Leaks",
    "Member",
    "Neighbor",
    "Pair",
    "Passage",
    "Plan",
    "Removal",
    "Restored",
    "Rows",
    "Survey",
    "Taken",
    "TidyPlan",
    "Text",
    "Vote",
    "__version__",
    "compare",
    "decontaminate",
    "dedup",
    "folders",
    "groups",
    "neighbors",
    "pairs",
    "passages",
    "search",
    "signatures",
    "survey",
    "text",
    "tidy",
    "undo",
]
