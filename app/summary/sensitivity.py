"""Sobol indices of a model's output, from pairs of rows that differ in one input.

A and B are two independent sets of inputs, and AB is A with one input taken from B. The first-order
index is estimated from f(B) (f(AB) - f(A)) (Saltelli et al. 2010), and the total index from
(f(A) - f(AB))^2 / 2 (Jansen 1999).
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import Distribution
from app.engine.core.errors import InvalidRequestError, located
from app.engine.generators.philox import PhiloxSource
from app.engine.generators.tally import Tally
from app.engine.models.model import Model
from app.engine.models.sensitivity import pick_freeze
from app.engine.requests.draw import Draw
from app.engine.requests.pipeline import most_chunks_ahead
from app.engine.requests.plan import Plan
from app.engine.requests.sample import Sample
from app.summary.passes import Step, Threads
from app.summary.report import SobolIndices

_NUMBERS_IN_A_CHUNK = 2**17
_BYTES_A_NUMBER = 64
_FEWEST_ROWS = 100
# The relative error of the output's variance past which its shares mean little.
_UNSETTLED = 0.2


class _Outputs(Distribution):
    """f(A), f(B), and f(AB) for each input."""

    def __init__(self, inputs: int) -> None:
        self.shape = (2 + inputs,)

    def default_method(self) -> str:
        return "pick_freeze"


class Sensitivity:
    def __init__(self, plan: Plan, n: int, output: str) -> None:
        if not isinstance(plan.dist, Model):
            raise InvalidRequestError(
                "'sensitivity' names a column of a model, and only a model has named inputs. Use "
                "the distribution 'model', with a line for each input, or remove 'sensitivity'.",
                "sensitivity",
            )
        if n < _FEWEST_ROWS:
            raise InvalidRequestError(
                f"Sobol indices need at least {_FEWEST_ROWS} rows. Raise 'n'.", "n"
            )
        with located("sensitivity"):
            self._frozen = frozen = pick_freeze(plan.dist, output)
        self._output, self._uses_row = output, plan.dist.uses_row(output)
        resolved = replace(plan.resolved, dist=_Outputs(len(frozen.inputs)))
        sampler = Sampler(frozen.draw, nanoseconds=frozen.nanoseconds)
        self.plan = Plan(resolved, plan.method, "iid", sampler)

    def peak_bytes(self, n: int, threads: int) -> int:
        in_hand = min(
            n * self.plan.numbers_each(), most_chunks_ahead(threads) * _NUMBERS_IN_A_CHUNK
        )
        return int(in_hand * _BYTES_A_NUMBER)

    def indices(
        self, sample: Sample, threads: Threads
    ) -> tuple[list[SobolIndices] | None, list[str]]:
        """With warnings. The rows are independent whatever the sample's design and generator."""
        origin, n = sample.origin, sample.draw.n
        source = PhiloxSource(origin.seed % 2**64, origin.stream)
        draw = Draw(self.plan, source, n, sample.draw.offset)

        def outputs(chunk: range) -> Doubles:
            tally = Tally()
            values = draw.values(chunk, tally)
            threads.on_drawn(tally)
            assert isinstance(values, np.ndarray)
            return np.ascontiguousarray(values.T)

        # Outputs are centred and scaled by the first chunk's, or the sums could cancel or overflow.
        pilot = next(draw.chunks(_NUMBERS_IN_A_CHUNK))
        first = threads.submit(partial(outputs, pilot)).result()[:2]
        centre = float(np.clip(np.sum(first / first.size), first.min(), first.max()))
        scale = float(np.abs(first - centre).max()) or abs(centre) or 1.0
        sums = np.zeros((2 + 2 * len(self._frozen.inputs), 3))

        def measure(chunk: range) -> Doubles:
            return _sums((outputs(chunk) - centre) / scale)

        def add(chunk: range, part: Doubles) -> None:
            np.add(sums, part, out=sums)
            threads.on_step(Step("sensitivity", len(chunk), n))

        threads.each(draw, draw.chunks(_NUMBERS_IN_A_CHUNK), measure, add)
        return self._report(sums[0, 0] / n, sums[1:] / n, n)

    def _report(
        self, mean: float, means: Doubles, n: int
    ) -> tuple[list[SobolIndices] | None, list[str]]:
        output, inputs = repr(self._output), self._frozen.inputs
        square, fourth = means[0, :2]
        variance = square - mean * mean
        if not np.isfinite(means).all():
            return None, [f"{output} ranges too widely for its variance to be shared out."]
        if variance <= 1e-12 * square:
            return None, [f"{output} did not vary, so there is no variance to share out."]
        shares = means[1:, 0] / variance
        # By the delta method, since the variance is estimated from the same rows.
        spreads = means[1:, 1] - 2 * shares * means[1:, 2] + shares**2 * fourth
        errors = np.sqrt(np.maximum(spreads - (means[1:, 0] - shares * square) ** 2, 0) / n)
        figures = np.column_stack([shares, errors / variance]).reshape(2, len(inputs), 2).tolist()
        indices = [
            SobolIndices(
                name=", ".join(columns),
                columns=list(columns),
                first_order=first[0],
                first_order_error=first[1],
                total=total[0],
                total_error=total[1],
            )
            for columns, first, total in zip(inputs, *figures, strict=True)
        ]
        warnings = []
        if math.sqrt(max(0.0, fourth - square**2) / n) > _UNSETTLED * variance:
            warnings.append(
                f"The variance of {output} has not settled, so its Sobol indices and their errors "
                "may be far off. Raise 'n', or study its logarithm."
            )
        if self._uses_row:
            warnings.append(
                f"{output} also varies with 'row', which is not random and has no indices."
            )
        return indices, warnings


def _sums(outputs: Doubles) -> Doubles:
    """The sums of t, t^2 and t v, in a row for each term t.

    The terms are the mean of f(A) and f(B); their mean square, v; the first-order terms; the total.
    """
    a, b, changes = outputs[0], outputs[1], outputs[2:] - outputs[0]
    squares = (a * a + b * b) / 2
    terms = np.vstack([(a + b) / 2, squares, b * changes, changes * changes / 2])
    return np.column_stack([(terms * factor).sum(axis=1) for factor in (1, terms, squares)])
