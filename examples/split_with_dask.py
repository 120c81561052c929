"""One seeded sample, split by `offset` across replicas: `python split_with_dask.py URL URL ...`."""

import io
import itertools
import sys

import httpx
import numpy as np
from dask.distributed import Client

REQUEST = {"distribution": "gamma(shape=2.5)", "seed": 1, "format": "npy"}
N, PART = 4_000_000, 500_000


def fetch(url: str, offset: int, n: int) -> np.ndarray:
    part = REQUEST | {"offset": offset, "n": n}
    reply = httpx.post(f"{url}/sample/stream", json=part, timeout=60)
    return np.load(io.BytesIO(reply.raise_for_status().content))


if __name__ == "__main__":
    replicas = sys.argv[1:] or ["http://127.0.0.1:8000"]
    # For a real cluster, give Client the scheduler's address.
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as dask:
        parts = [
            dask.submit(fetch, url, offset, min(PART, N - offset))
            for url, offset in zip(itertools.cycle(replicas), range(0, N, PART))
        ]
        values = np.concatenate(dask.gather(parts))
    same = np.array_equal(values, fetch(replicas[0], 0, N))
    print(f"{len(values)} values in {len(parts)} parts; equal to the single download: {same}")
