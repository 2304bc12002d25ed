"""Candidate pairs by Daft's native MinHash, file in and pairs out: peer_daft.py FILE.jsonl > pairs.tsv

It gets word 5-shingles and 128 hashes in 16 bands of 8. It verifies nothing.
"""

import itertools
import os
import sys

HASHES = 128
BANDS = 16


def pairs(path: str) -> set[tuple[str, str]]:
    os.environ["DO_NOT_TRACK"] = "true"
    import daft
    from daft import col

    words = col("text").normalize(remove_punct=True, lowercase=True, white_space=True)
    signature = words.minhash(num_hashes=HASHES, ngram_size=5, hash_function="xxhash")
    bands = daft.read_json(path).select("id", signature.chunk(HASHES // BANDS).alias("band")).explode("band")
    buckets = bands.groupby(col("band").hash()).agg(col("id").list_agg().alias("ids"))
    shared = buckets.where(col("ids").length() > 1).to_pydict()["ids"]
    return {pair for ids in shared for pair in itertools.combinations(sorted(set(ids)), 2)}


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.stdout.writelines(f"{a}\t{b}\n" for a, b in pairs(sys.argv[1]))
