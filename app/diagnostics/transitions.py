"""The tests of paths on a grid of times: a step, given its past, has a known distribution.

Its cdf turns the steps into independent uniforms (Rosenblatt 1952). The formulas here start from
the request's parameters, and share nothing with the samplers.
"""

from typing import TypeAlias

import numpy as np
from scipy import linalg, special, stats

from app.diagnostics.independence import autocorrelation, check_serial
from app.diagnostics.univariate import Examined, Examiner, examine_numbers, examine_uniforms
from app.diagnostics.verdict import Findings
from app.engine.core.arrays import Array, Doubles
from app.engine.core.batches import in_pieces
from app.engine.distributions.processes.arma import Arma
from app.engine.distributions.processes.brownian_motion import BrownianMotion
from app.engine.distributions.processes.cox_ingersoll_ross import CoxIngersollRoss
from app.engine.distributions.processes.geometric_brownian_motion import GeometricBrownianMotion
from app.engine.distributions.processes.markov_chain import MarkovChain
from app.engine.distributions.processes.time_grid import GridPaths, by_path

Stepped: TypeAlias = GridPaths | Arma | MarkovChain

_MOST_STEPS, _MOST_SLOW_STEPS, _MOST_IN_BANDS = 1_000_000, 100_000, 10_000_000
# A step can be tested if its sd is this share of the values, and is certain if within this share.
_LEAST_SPREAD = 1e-10
_TOO_COARSE = "The steps are too small beside the values for doubles to hold their distribution."
# From this mean on, a noncentral chi-squared's cube root is as normal as the tests can tell.
_NEARLY_NORMAL = 1e4
_UNDERFLOW = 1e-280
_WORST_CONDITION = 1e11
_FIRST_VALUES, _LAGS = 8, 24


def examine_steps(values: Array, dist: Stepped, examiner: Examiner) -> Examined:
    findings, last = examiner.findings.about("steps"), values.shape[1] - 1
    marginal, ends = dist.marginal(last), np.ascontiguousarray(values[:, last])
    if marginal is None or marginal.support[0] == marginal.support[1]:
        examined = Examined(None, np.sort(ends), "last value")
    else:
        examined = examine_numbers(ends, marginal, examiner.about("last value"))
    if examiner.dependence is not None:
        findings.cannot_judge(examiner.dependence)
        return examined
    most = _MOST_SLOW_STEPS if isinstance(dist, CoxIngersollRoss) else _MOST_STEPS
    if values.size > most:
        findings.note(f"Only the first {most:,} steps or so were tested one by one.")
        values = values[: max(1, most // values.shape[1]), :most]
    if isinstance(dist, MarkovChain):
        uniforms = _chain(values, dist, examiner.jitter, findings)
    elif isinstance(dist, Arma):
        uniforms = _series(values, dist, examiner)
    else:
        uniforms = _diffusion(values, dist, examiner.jitter, findings)
    if uniforms is not None and uniforms.size:
        examine_uniforms(uniforms.ravel(), findings)
        check_serial(uniforms.ravel(), findings)
        _check_lags(uniforms.ravel(), findings)
    return examined


def _check_lags(uniforms: Doubles, findings: Findings) -> None:
    """The test of Box and Pierce (1970), since a wrong memory may not show at the first lag."""
    n, centred = len(uniforms), uniforms - 0.5
    if findings.has_enough("box_pierce", n, 50 * _LAGS):
        statistic = n * sum(autocorrelation(centred, lag) ** 2 for lag in range(1, _LAGS + 1))
        findings.add("box_pierce", statistic, float(stats.chi2.sf(statistic, _LAGS)))


def _diffusion(
    values: Doubles, dist: GridPaths, jitter: np.random.Generator, findings: Findings
) -> Doubles | None:
    paths, steps = values.shape
    dt, start, *rest = (each[:paths, :steps] for each in dist.durations_and_parameters())
    before = np.hstack([np.broadcast_to(start, (paths, 1)), values[:, :-1]])
    if isinstance(dist, GeometricBrownianMotion | CoxIngersollRoss) and values.min() < 0:
        findings.require("support", int(np.count_nonzero(values < 0)))
        return None
    if isinstance(dist, GeometricBrownianMotion):
        if not _UNDERFLOW < values.min() <= values.max() < 1 / _UNDERFLOW:
            findings.cannot_judge("Some values are at the end of the range of a double.")
            return None
        drift, volatility = rest
        values, mean = np.log(values), np.log(before) + (drift - volatility**2 / 2) * dt
        return _normal(values, mean, volatility * np.sqrt(dt), 1 + np.abs(values), findings)
    if isinstance(dist, BrownianMotion):
        drift, volatility = rest
        size = np.abs(before) + np.abs(values)
        return _normal(values, before + drift * dt, volatility * np.sqrt(dt), size, findings)
    level, speed, volatility = rest
    carried, pulled = before * np.exp(-speed * dt), -level * np.expm1(-speed * dt)
    size = np.abs(carried) + np.abs(pulled)
    if not isinstance(dist, CoxIngersollRoss):
        sd = volatility * np.sqrt(dt * special.exprel(-2 * speed * dt))
        return _normal(values, carried + pulled, sd, size, findings)
    scale = np.broadcast_to(volatility**2 * dt * special.exprel(-speed * dt) / 4, values.shape)
    sd = np.sqrt(scale) * np.sqrt(4 * carried + 2 * pulled)
    if _normal(values, size, sd, size, findings) is None:
        return None
    x, df, nc = ((each / scale)[sd > 0] for each in (values, pulled, carried))
    uniforms = _noncentral_cdf(np.maximum(x, _UNDERFLOW), df, nc)
    return np.where(x < _UNDERFLOW, uniforms * jitter.random(len(x)), uniforms)


def _normal(
    values: Doubles, mean: Array, sd: Array, size: Array, findings: Findings
) -> Doubles | None:
    sd, gaps = np.broadcast_to(sd, values.shape), values - mean
    if (sd == 0).any():
        findings.require(
            "certain_steps", int(np.sum((sd == 0) & (np.abs(gaps) > _LEAST_SPREAD * size)))
        )
    if ((sd > 0) & (sd < _LEAST_SPREAD * size)).any():
        findings.cannot_judge(_TOO_COARSE)
        return None
    return np.asarray(special.ndtr((gaps / sd)[sd > 0]))


def _noncentral_cdf(x: Doubles, df: Doubles, nc: Doubles) -> Doubles:
    mean = df + nc
    variance = 4 / 9 * (df + 2 * nc) / mean / mean / 2
    found = special.ndtr((np.cbrt(x / mean) - 1 + variance) / np.sqrt(variance))
    # The limit at 0 degrees of freedom, which has an atom at 0, is as near as this.
    rows, df = np.flatnonzero(mean < _NEARLY_NORMAL), np.maximum(df, 1e-15)
    if len(rows):
        found[rows] = in_pieces(lambda at: stats.ncx2.cdf(x[at], df[at], nc[at]), rows, 1024)
    return np.asarray(found)


def _series(values: Doubles, dist: Arma, examiner: Examiner) -> Doubles | None:
    """Less its autoregression the series is a moving average, whose covariance is a band."""
    findings, order = examiner.findings.about("steps"), len(dist.ar)
    mean, sd = (by_path(each)[: len(values)] for each in (dist.mean, dist.sd))
    if _normal(values, mean, sd, np.abs(values), findings) is None:
        return None
    x = ((values - mean) / sd)[np.broadcast_to(sd[:, 0] > 0, len(values))]
    x, weights = x[:, : _MOST_IN_BANDS // (len(dist.ma) + 1)], np.append(1.0, dist.ma)
    if not len(x):
        return None
    _check_first_values(x, dist.ar, weights, examiner.findings.about("first values"))
    length = x.shape[1] - order
    if length < 1:
        return None
    moving = x[:, order:] - sum(a * x[:, order - lag : -lag] for lag, a in enumerate(dist.ar, 1))
    band = np.correlate(weights, weights, "full")[len(weights) - 1 :][:length]
    try:
        factor = linalg.cholesky_banded(band[:, None].repeat(length, axis=1), lower=True)
    except linalg.LinAlgError:
        findings.cannot_judge(_TOO_COARSE)
        return None
    return np.asarray(special.ndtr(linalg.solve_banded((len(band) - 1, 0), factor, moving.T).T))


def _check_first_values(x: Doubles, ar: Doubles, weights: Doubles, findings: Findings) -> None:
    """They must be stationary. Their covariances solve the equations of Yule and Walker."""
    count = min(x.shape[1], max(_FIRST_VALUES, len(ar)))
    size = max(count, len(ar) + 1, len(weights))
    lags, equations = np.arange(size), np.eye(size)
    for lag, a in enumerate(ar, 1):
        equations[lags, np.abs(lags - lag)] -= a
    polynomial = np.concatenate([[1.0], -ar, np.zeros(size)])[: len(weights)]
    response = linalg.solve_triangular(np.tril(linalg.toeplitz(polynomial)), weights, lower=True)
    forced = np.zeros(size)
    forced[: len(weights)] = np.correlate(weights, response, "full")[len(weights) - 1 :]
    if np.linalg.cond(equations) < _WORST_CONDITION:
        covariance = linalg.toeplitz(np.linalg.solve(equations, forced)[:count])
        if np.linalg.cond(covariance) < _WORST_CONDITION:
            normals = linalg.solve_triangular(
                np.linalg.cholesky(covariance), x[:, :count].T, lower=True
            )
            examine_uniforms(special.ndtr(normals).ravel(), findings)
            return
    findings.skip("stationary_start", "The series is too near a unit root to work this out.")


def _chain(
    values: Array, dist: MarkovChain, jitter: np.random.Generator, findings: Findings
) -> Doubles | None:
    order = np.argsort(dist.codes)
    if (np.diff(dist.codes[order]) == 0).any():
        findings.cannot_judge("Some states share a value, so the transitions can't be seen.")
        return None
    states = order[np.minimum(np.searchsorted(dist.codes[order], values), len(order) - 1)]
    chances = np.vstack([dist.transitions, dist.initial @ dist.transitions])
    before = np.hstack([np.full((len(states), 1), len(order)), states[:, :-1]])
    own = chances[before, states]
    findings.require("support", int(np.sum((own == 0) | (dist.codes[states] != values))))
    _check_rows(before.ravel(), states.ravel(), chances, findings)
    return np.asarray(np.cumsum(chances, axis=1)[before, states] - own * jitter.random(own.shape))


def _check_rows(before: Array, after: Array, chances: Doubles, findings: Findings) -> None:
    """Errors in different rows may cancel in the pooled uniforms, but not in a likelihood ratio.

    Its numerator averages over rows from Jeffreys's prior, so its reciprocal is a p-value however
    often each state was visited (Ville 1939).
    """
    counts = np.bincount(before * chances.shape[1] + after, minlength=chances.size)
    counts, halves = counts.reshape(chances.shape), (chances > 0).sum(axis=1) / 2
    cells = special.gammaln(counts + 0.5) - special.gammaln(0.5) - special.xlogy(counts, chances)
    rows = special.gammaln(halves) - special.gammaln(halves + counts.sum(axis=1))
    log_ratio = float(cells[chances > 0].sum() + rows.sum())
    findings.add("transition_counts", log_ratio, float(np.exp(-max(log_ratio, 0.0))))
