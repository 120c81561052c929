"""The service end to end, over loopback, with the client on the same two cores."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import orjson
from scipy.stats.sampling import NumericalInversePolynomial

from benchmarks.clients import download, peer_server, post, send_many
from benchmarks.measure import Row, peak_mebibytes, side_by_side, speed_up
from tests.support.server import Server, running_server, wait_until

N = 10**8
_PIECE = 10**6


class _Quartic:
    def pdf(self, x: float) -> float:
        return float(np.exp(-(x**4)))


def _in_pieces(draw: Callable[[int], object]) -> None:
    """A peer draws a piece at a time, which is faster than one array of 800 MB."""
    for _ in range(N // _PIECE):
        draw(_PIECE)


def _binary(server: Server) -> Iterator[Row]:
    numpy = np.random.default_rng(1)
    typed = NumericalInversePolynomial(_Quartic(), random_state=numpy)
    for dist, beside, peer, target in [
        ("normal", "NumPy", numpy.standard_normal, 2),
        ("gamma(2.5)", "NumPy", partial(numpy.standard_gamma, 2.5), 2),
        ("beta(2, 5)", "NumPy", partial(numpy.beta, 2, 5), 2.5),
        ("poisson(100)", "NumPy", partial(numpy.poisson, 100), 6),
        ("from_pdf(pdf='exp(-x^4)')", "SciPy NumericalInversePolynomial", typed.rvs, 2.5),
    ]:
        ours = partial(download, server, distribution=dist, n=N, format="npy")
        theirs = partial(_in_pieces, peer)
        yield speed_up(
            f".npy of {dist}", f"{beside} in process", ours, theirs, n=N, target=target, rounds=3
        )
    with peer_server("constant") as constant:
        ours, theirs = (
            partial(download, each, distribution="normal", n=N, format="npy")
            for each in (server, constant)
        )
        yield speed_up(
            ".npy of normal",
            "the same server, constant bytes",
            ours,
            theirs,
            n=N,
            target=0.6,
            rounds=7,
        )


def _text(server: Server, plain: Server) -> Iterator[Row]:
    n, few = 10**7, 10**6
    values = np.random.default_rng(1).standard_normal(n)
    ours, csv, dumps, obvious = side_by_side(
        partial(download, server, distribution="normal", n=n),
        partial(download, server, distribution="normal", n=n, format="csv"),
        partial(orjson.dumps, values, option=orjson.OPT_SERIALIZE_NUMPY),
        partial(download, plain, n=few),
        rounds=5,
    )
    for work, seconds, beside, each, target in [
        ("NDJSON", ours, "orjson.dumps alone", dumps / n, 0.9),
        ("CSV", csv, "orjson.dumps alone", dumps / n, 0.9),
        ("NDJSON", ours, "FastAPI, NumPy and json.dumps a line", obvious / few, 25),
    ]:
        note = f"{seconds / n * 1e9:.3g} ns against {each * 1e9:.4g}"
        yield Row(f"{work} of normal", beside, each * n / seconds, target, note=note)


def _columnar(server: Server) -> Iterator[Row]:
    npy = partial(download, server, distribution="normal", n=N, format="npy")
    for name in ("parquet", "feather"):
        ours = partial(download, server, distribution="normal", n=N, format=name)
        yield speed_up(f"{name.title()} of normal", ".npy", ours, npy, n=N, target=0.7, rounds=3)


def _small_requests(server: Server, plain: Server) -> Iterator[Row]:
    count = 1000
    normal = [post({"distribution": "normal", "n": 100})]
    gammas = [
        post({"distribution": "gamma", "params": {"shape": 2.5 + step / count}, "n": 100})
        for step in range(count)
    ]
    runs = [(server, normal), (plain, normal), (server, gammas), (server, gammas[:1])]
    times = side_by_side(*(partial(send_many, *run, count) for run in runs), rounds=35)
    for work, beside, (ours, theirs), target in [
        ("POST /sample, 100 normals", "an empty FastAPI route", times[:2], 0.65),
        ("POST /sample, new gamma parameters", "fixed ones", times[2:], 0.8),
    ]:
        note = f"{count / ours:,.0f} a second against {count / theirs:,.0f}"
        yield Row(work, beside, theirs / ours, target, note=note)


def _first_start() -> Iterator[Row]:
    def seconds_to_import() -> float:
        started = time.perf_counter()
        subprocess.run([sys.executable, "-c", "import numba, scipy.stats, fastapi"], check=True)
        return time.perf_counter() - started

    imports = min(seconds_to_import() for _ in range(3))
    peer = "importing Numba, scipy.stats and FastAPI"
    for name in ("normal", "gamma(2.5)"):
        with tempfile.TemporaryDirectory() as empty:
            started = time.perf_counter()
            with running_server(settled=False, VARIATE_CACHE_DIR=empty) as server:
                server.http.post("/sample", json={"distribution": name}).raise_for_status()
                first = time.perf_counter() - started
                wait_until(server.has_every_kernel, 900, interval=0.2)
                note = f"{first:.1f} s; every kernel after {time.perf_counter() - started:.0f} s"
        work = f"First start, to a sample of {name}"
        yield Row(work, peer, first / imports, 8, at_most=True, note=note)


def _footprint() -> Iterator[Row]:
    started = time.perf_counter()
    with running_server() as server:
        ready = time.perf_counter() - started
        yield Row("Restart, kernels on disk", "", ready, 3, at_most=True, unit=" s")
        for format_name in ("npy", "ndjson", "parquet", "feather"):
            download(server, distribution="normal", n=10**7, format=format_name)
            before = peak_mebibytes(server.process.pid)
            download(server, distribution="normal", n=10**9, format=format_name)
            growth = peak_mebibytes(server.process.pid) - before
            work, note = f"Peak memory, {format_name} of 10^9", f"from {before:.0f} MiB"
            yield Row(work, "the same of 10^7", growth, 50, at_most=True, unit=" MiB", note=note)


def rows() -> Iterator[Row]:
    with running_server() as server, peer_server("plain") as plain:
        yield from _small_requests(server, plain)
        yield from _text(server, plain)
        yield from _binary(server)
        yield from _columnar(server)
    yield from _footprint()
    yield from _first_start()
