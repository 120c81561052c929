"""Summaries made with no server, and checked against NumPy and exact arithmetic."""

import math
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest

from app.api.schemas.summary import SummaryRequest
from app.engine.generators.registry import seeded
from app.engine.requests.plan import Planner
from app.engine.requests.sample import Sample
from app.summary.job import Sizes, SummaryJob
from app.summary.passes import Threads

# So little memory that tens of thousands of values take several passes.
CRAMPED = Sizes(pilot=500, kept=1_500, cells=128, cells_in_a_column=128, chunk=4_001)

_PLANNER = Planner()


def sample_of(**request):
    asked = SummaryRequest.parse({"seed": 1} | request)
    plan = _PLANNER.plan(asked, asked.design)
    origin = seeded(asked.generator, asked.generator_params, asked.seed, asked.stream)
    return Sample.starting_at(asked.offset, asked.n, plan, origin)


def summarised(sizes=None, threads=1, **request):
    """The summary, and the rows that each of its stages drew."""
    sample, rows = sample_of(**request), Counter()
    questions = SummaryRequest.parse(request).questions()
    job = SummaryJob(sample.draw.plan, sample.draw.n, questions, 2_000, sizes)
    with ThreadPoolExecutor(threads) as pool:
        on_threads = Threads(
            pool.submit, threads, lambda step: rows.update({step.stage: step.rows})
        )
        return job.run(sample, on_threads).model_dump(), rows


def summary_of(client, **request):
    reply = client.post("/summary", json={"seed": 1} | request)
    assert reply.status_code == 200, reply.text
    return reply.json()


def assert_describes(column, values):
    ordered, n = np.sort(values), len(values)
    items = ordered.tolist()
    # Every double is a whole number of 2^-1074, so these sums are exact.
    unit = max(item.as_integer_ratio()[1] for item in items)
    exact = [top * (unit // bottom) for top, bottom in (each.as_integer_ratio() for each in items)]
    close = {"rel": 1e-12, "abs": 1e-13 * (items[-1] / 2 - items[0] / 2) + 5e-324}

    assert (column["min"], column["max"]) == (items[0], items[-1])
    assert column["mean"] == pytest.approx(sum(exact) / (n * unit), **close)
    if n > 1:
        squares = n * sum(each * each for each in exact) - sum(exact) ** 2
        sd = Fraction(math.isqrt((squares << 200) // (n * (n - 1))), unit << 100)
        assert column["sd"] == pytest.approx(float(sd), rel=1e-11, abs=5e-324)
    for each in column["quantiles"]:
        assert each["value"] == np.quantile(ordered, each["p"], method="inverted_cdf").item()
        tail = exact[np.searchsorted(ordered, each["value"]) :]
        assert each["tail_mean"] == pytest.approx(sum(tail) / (len(tail) * unit), **close)
    for each in column["exceedance"]:
        assert each["probability"] == sum(item > each["threshold"] for item in items) / n

    held = math.ceil(Fraction(95, 100) * n)
    _, first = min((items[at + held - 1] - items[at], at) for at in range(n - held + 1))
    assert column["shortest_interval"] == [items[first], items[first + held - 1]]

    bins = column["histogram"]
    edges = bins["edges"]
    assert all(left < right for left, right in pairwise(edges))
    before = [sum(item < edge for item in items) for edge in edges[:: len(edges) - 1]]
    assert bins["below"] == before[0]
    assert bins["above"] == sum(item > edges[-1] for item in items)
    inner = np.searchsorted(np.array(items, object), edges[:-1]).tolist()
    assert bins["counts"] == np.diff([*inner, n - bins["above"]]).tolist()
    assert sum(bins["counts"]) >= 0.8 * n
