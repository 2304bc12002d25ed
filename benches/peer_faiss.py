"""Ten nearest neighbours by FAISS, files in and rows out: peer_faiss.py hnsw|lsh TRAIN.npy TEST.npy

The first line out is the seconds that the queries alone took.
"""

import sys
import time

import faiss
import numpy

if __name__ == "__main__":
    kind, train, test = sys.argv[1], numpy.load(sys.argv[2]), numpy.load(sys.argv[3])
    index: faiss.Index
    if kind == "hnsw":
        index = graph = faiss.IndexHNSWFlat(train.shape[1], 16)
        graph.hnsw.efSearch = 16
    else:
        index = refined = faiss.IndexRefineFlat(faiss.IndexLSH(train.shape[1], 512, True, True))
        refined.k_factor = 15
        index.train(train)
    index.add(train)
    started = time.perf_counter()
    _, found = index.search(test, 10)
    print(time.perf_counter() - started)
    sys.stdout.writelines(f"{query},{neighbor}\n" for query, row in enumerate(found.tolist()) for neighbor in row)
