"""Finds near-duplicate documents, and never reports a false pair.

>>> import nearcopy
>>> [(pair.a, pair.b, pair.jaccard) for pair in nearcopy.pairs(["feed the hens", "pay rent", "Feed the hens!"])]
[(0, 2, 1.0)]
"""

from ._index import Index
from ._jobs import dedup, groups, pairs, passages, search, signatures, survey
from ._native import InputWarning, __version__
from ._rows import Added, Closest, HeldBack, Hit, Member, Pair, Passage, Plan, Removal, Rows, Survey

__all__ = [
    "Added",
    "Closest",
    "HeldBack",
    "Hit",
    "Index",
    "InputWarning",
    "Member",
    "Pair",
    "Passage",
    "Plan",
    "Removal",
    "Rows",
    "Survey",
    "__version__",
    "dedup",
    "groups",
    "pairs",
    "passages",
    "search",
    "signatures",
    "survey",
]
