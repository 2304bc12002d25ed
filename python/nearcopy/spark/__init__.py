"""`pairs` and `dedup` on Apache Spark, with the answers that one machine gives.

Rust sketches and verifies Arrow batches on the executors. Spark does the shuffles, retries and storage.
"""

from ._dedup import dedup
from ._pairs import pairs

__all__ = ["dedup", "pairs"]
