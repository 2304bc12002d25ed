"""Finds near-duplicate documents, and never reports a false pair.

>>> import nearcopy
>>> [(pair.a, pair.b, pair.jaccard) for pair in nearcopy.pairs(["feed the hens", "pay rent", "Feed the hens!"])]
[(0, 2, 1.0)]
"""

from ._index import Index
from ._jobs import dedup, pairs, search, signatures
from ._native import InputWarning, __version__
from ._rows import Added, HeldBack, Hit, Pair, Plan, Removal, Rows

__all__ = [
    "Added",
    "HeldBack",
    "Hit",
    "Index",
    "InputWarning",
    "Pair",
    "Plan",
    "Removal",
    "Rows",
    "__version__",
    "dedup",
    "pairs",
    "search",
    "signatures",
]
