"""The servers that ours is measured beside. `python -m benchmarks.peers KIND --port PORT`."""

import argparse
import json
from collections.abc import Iterator

import numpy as np
import uvicorn
from fastapi import FastAPI
from fastapi.responses import StreamingResponse
from pydantic import BaseModel


class SmallBody(BaseModel):
    distribution: str
    n: int


def plain() -> FastAPI:
    """FastAPI and NumPy, put together in the obvious way."""
    app = FastAPI()

    @app.get("/health")
    async def health() -> dict[str, str]:
        return {}

    @app.post("/sample")
    async def empty(body: SmallBody) -> dict[str, str]:
        return {}

    @app.get("/sample/stream")
    async def stream(n: int) -> StreamingResponse:
        def lines() -> Iterator[str]:
            generator = np.random.default_rng(1)
            for start in range(0, n, 10_000):
                values = generator.standard_normal(min(10_000, n - start)).tolist()
                yield "".join(json.dumps({"value": value}) + "\n" for value in values)

        return StreamingResponse(lines())

    return app


def constant() -> FastAPI:
    """Our own server, with the draw replaced by bytes that are already there."""
    from app.engine.requests.draw import Draw
    from app.main import app

    ones = np.ones(2**20)
    Draw.values = lambda self, chunk, tally=None: ones[: len(chunk)]
    return app


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("kind", choices=["plain", "constant"])
    parser.add_argument("--port", type=int)
    arguments = parser.parse_args()
    chosen = plain() if arguments.kind == "plain" else constant()
    uvicorn.run(chosen, port=arguments.port, access_log=False)
