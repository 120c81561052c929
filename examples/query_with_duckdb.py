"""SQL over a download as it arrives: the chance that a loss is over 10."""

import os
from urllib.request import urlopen

import duckdb
import pyarrow as pa

url = os.environ.get("VARIATE_URL", "http://127.0.0.1:8000")
with urlopen(f"{url}/sample/stream?distribution=lognormal&n=1000000&seed=1&format=arrow") as reply:
    losses = pa.ipc.open_stream(reply)
    print(*duckdb.sql("SELECT count(*), avg((value > 10)::INT) FROM losses").fetchall()[0])
