"""A summary of a sample far larger than memory, beside only drawing it."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from app.engine.generators.philox import PhiloxSource
from app.engine.requests.draw import Draw
from app.files.writing.npy import NpyEncoder
from app.settings import Settings
from benchmarks.measure import Row, peak_mebibytes, side_by_side
from tests.support.engine import plan
from tests.support.server import Server, running_server

N = 400_000_000
_FAR_FROM_ZERO = "normal(mean=1e9)"


def _summary(server: Server, distribution: str, n: int) -> Any:
    request = {"distribution": distribution, "n": n, "seed": 1}
    return server.http.post("/summary", json=request).raise_for_status().json()


def _draw(pool: ThreadPoolExecutor, distribution: str) -> None:
    draw = Draw(plan(distribution), PhiloxSource(1), N)
    chunks = draw.chunks(NpyEncoder.numbers_in_a_chunk)
    list(pool.map(lambda chunk: len(draw.values(chunk)), chunks))


def rows() -> Iterator[Row]:
    with running_server() as server, ThreadPoolExecutor(Settings().threads) as pool:
        _summary(server, _FAR_FROM_ZERO, 1_000)
        before = peak_mebibytes(server.process.pid)
        sd = _summary(server, _FAR_FROM_ZERO, N)["columns"]["value"]["sd"]
        growth = peak_mebibytes(server.process.pid) - before
        work = f"`POST /summary`, {N:,} of {_FAR_FROM_ZERO}"
        yield Row(f"{work}: peak memory", "the same of 1,000", growth, 200, True, " MiB")
        error = abs(sd - 1) * math.sqrt(2 * N)
        yield Row(
            f"{work}: error of the sd", "its standard error", error, 4, True, note=f"{sd:.7f}"
        )
        for distribution, target in [
            (_FAR_FROM_ZERO, 3),
            ("cauchy", None),
            ("poisson(100)", None),
            ("uniform", None),
        ]:
            ours, drawing = side_by_side(
                partial(_summary, server, distribution, N),
                partial(_draw, pool, distribution),
                rounds=3,
            )
            yield Row(
                f"`POST /summary`, {N:,} of {distribution}: time",
                "drawing them on as many threads",
                ours / drawing,
                target,
                at_most=True,
                note=f"{ours:.3g} s against {drawing:.3g}",
            )
