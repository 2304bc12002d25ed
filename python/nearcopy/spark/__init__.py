"""`pairs`, `dedup`, `groups` and `decontaminate` on Apache Spark, with the answers that one machine gives.

Rust sketches and verifies Arrow batches on the executors. Spark does the shuffles, retries and storage.
"""

from ._decontaminate import decontaminate
from ._dedup import dedup
from ._groups import groups
from ._pairs import pairs

__all__ = ["decontaminate", "dedup", "groups", "pairs"]
