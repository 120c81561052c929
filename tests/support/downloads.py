"""Downloads, read back with the usual libraries."""

import io
import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

READERS = {
    "ndjson": lambda data: [json.loads(line)["value"] for line in data.splitlines()],
    "csv": lambda data: pd.read_csv(io.BytesIO(data))["value"].tolist(),
    "npy": lambda data: np.load(io.BytesIO(data)).tolist(),
    "arrow": lambda data: pa.ipc.open_stream(data).read_all()["value"].to_pylist(),
    "parquet": lambda data: pq.read_table(pa.BufferReader(data))["value"].to_pylist(),
    "feather": lambda data: pa.ipc.open_file(data).read_all()["value"].to_pylist(),
}


def downloaded(client, format_name, **request):
    reply = client.post("/sample/stream", json=request | {"format": format_name})
    assert reply.status_code == 200, reply.text
    return READERS[format_name](reply.content)
