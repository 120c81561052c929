"""Mixtures with negative weights: the check that they are distributions, and rejection for them."""

from dataclasses import replace

import numpy as np

from app.engine.bases.atoms import heaviest_atom
from app.engine.catalogue.nesting import total_error
from app.engine.catalogue.registry import method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.core.arrays import Array, Doubles
from app.engine.core.budget import limits
from app.engine.core.distribution import Discrete, Univariate
from app.engine.core.errors import DrawError, InapplicableMethodError, InvalidRequestError
from app.engine.distributions.combined.mixture.composition import positive_part
from app.engine.distributions.combined.mixture.functions import (
    ContinuousMixture,
    DiscreteMixture,
    Mixture,
)
from app.engine.generators.lanes import Lanes
from app.engine.methods.inversion import inverse_of
from app.engine.methods.rejection import Trial, until_accepted

# By this share the negative terms may pass the positive ones: a density may touch 0.
_TOLERANCE = 1e-9
# Densities below this may have underflowed on one side and not on the other.
_LEAST_LOG_DENSITY = -650.0
_TAILS = np.concatenate([np.logspace(-280, -3, 278), np.linspace(0.001, 0.5, 500)])
_PEAKS_REFINED, _REFINEMENTS, _POINTS_A_REFINEMENT = 32, 4, 33
_LONGEST_TABLE_CHECKED = 1_000_000
# The most mass that may be judged wrongly because it lies between doubles, or past them.
_MOST_MISJUDGED = 1e-8
_HEAVY_TAILS = np.geomspace(_MOST_MISJUDGED, 0.5, 24)
_NANOSECONDS_A_DENSITY = 100
_MOST_NANOSECONDS = 1e7


def _log_share_taken(dist: ContinuousMixture | DiscreteMixture, x: Array) -> Doubles:
    """log(negative terms / positive terms), which a distribution keeps at or below 0. NaN at a
    pole.
    """
    positive, negative = dist.log_parts("logpmf" if isinstance(dist, Discrete) else "logpdf", x)
    underflowed = (positive == -np.inf) & (negative < _LEAST_LOG_DENSITY)
    return np.where(underflowed, -np.inf, negative - positive)


def _negative_at(dist: Mixture, x: Array) -> str:
    if dist.labels is not None:
        where = f"mass of {dist.labels[int(x)]!r}"
    else:
        where = f"{'mass' if isinstance(dist, Discrete) else 'density'} at x = {float(x):.10g}"
    return (
        f"With these weights the {where} is negative, so this is not a distribution. Make the "
        "negative weights smaller."
    )


def _probes(dist: Univariate) -> Array:
    if isinstance(dist, Discrete) and dist.table_size() <= _LONGEST_TABLE_CHECKED:
        return dist.mass_table().values
    return _at_both_tails(dist, _TAILS)


def _at_both_tails(dist: Univariate, tails: Doubles) -> Array:
    return inverse_of(dist).at_tail(np.tile(tails, 2), np.arange(2 * len(tails)) >= len(tails))


@np.errstate(all="ignore")
def check_not_negative(dist: Mixture) -> None:
    """Search all of each component's mass for a negative density, and refuse if there is one."""
    if not isinstance(dist, ContinuousMixture | DiscreteMixture):
        raise InvalidRequestError(
            "Negative weights need components that are all continuous or all discrete, and not "
            "vectors. Make the weights at least 0."
        )
    for _, each in dist.terms() if isinstance(dist, ContinuousMixture) else ():
        if (atom := heaviest_atom(each)) is not None:
            raise InvalidRequestError(
                f"Negative weights need densities, and a component's cdf jumps at x = {atom:.9g}. "
                "Make the weights at least 0."
            )
    x = np.unique(np.concatenate([_probes(each) for _, each in dist.terms()]))
    x = x[np.isfinite(x)]
    if isinstance(dist, ContinuousMixture):
        _check_cdf_rises(dist, x)
        # Between probes too, and so in gaps between supports; never on an edge, which has no mass.
        x = np.union1d(x, x[:-1] / 2 + x[1:] / 2)
        x = x[~np.isin(x, [end for _, each in dist.terms() for end in each.support])]
    for _ in range(_REFINEMENTS if len(x) else 0):
        taken = np.nan_to_num(_log_share_taken(dist, x), nan=-np.inf)
        if taken.max() > _TOLERANCE:
            failing = x[taken > _TOLERANCE]
            raise InvalidRequestError(_negative_at(dist, failing[len(failing) // 2]))
        if isinstance(dist, DiscreteMixture):
            return
        x = _round_the_peaks(x, taken)


def _check_cdf_rises(dist: ContinuousMixture, x: Doubles) -> None:
    """For a component that is only a few doubles wide, whose density says little."""
    x = np.union1d(x, [np.nextafter(x, -np.inf), np.nextafter(x, np.inf)])
    masses = np.diff(sum(weight * each.cdf(x) for weight, each in dist.terms()))
    failing = x[1:][masses < -_TOLERANCE - 2 * (dist.function_error or 0.0)]
    if len(failing):
        raise InvalidRequestError(_negative_at(dist, failing[len(failing) // 2]))


def _round_the_peaks(x: Doubles, heights: Doubles) -> Doubles:
    padded = np.pad(heights, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((heights >= padded[:-2]) & (heights >= padded[2:]))
    peaks = peaks[np.argsort(-heights[peaks], kind="stable")[:_PEAKS_REFINED]]
    left, right = x[np.maximum(peaks - 1, 0)], x[np.minimum(peaks + 1, len(x) - 1)]
    return np.unique(np.linspace(left, right, _POINTS_A_REFINEMENT))


def _require_comparable(dist: ContinuousMixture) -> None:
    """A value stands for all that rounds to it, so the densities there must speak for that mass."""
    x = np.unique([_at_both_tails(each, _HEAVY_TAILS) for _, each in dist.terms()])
    before, after = np.nextafter(x, -np.inf), np.nextafter(x, np.inf)
    masses = np.zeros((2, len(x)))
    for weight, each in dist.terms():
        masses[int(weight < 0)] += abs(weight) * (each.cdf(after) - each.cdf(before))
    share = np.exp(_log_share_taken(dist, x))
    misjudged = np.where(np.isnan(share), masses[0], np.abs(share * masses[0] - masses[1]))
    if misjudged.max() > _MOST_MISJUDGED:
        raise InapplicableMethodError(
            f"Near x = {x[misjudged.argmax()]:.9g} doubles are too coarse to compare the "
            "components' densities. Use the method 'inversion'.",
            "method",
        )


def _mean_trials(dist: Mixture) -> float:
    return float(dist.weights[dist.weights > 0].sum())


def _objection(dist: Mixture) -> str | None:
    if not dist.has_negative_weights:
        return "it is for mixtures with a negative weight"
    if _mean_trials(dist) > limits().max_trials / 100:
        return f"it would take {_mean_trials(dist):,.0f} trials a variate"
    return None


@method(
    "negative_mixture",
    source="Bignami and de Matteis 1971",
    cost="as many trials as the positive weights sum to",
    valid="some negative weight",
    objection=_objection,
)
def negative_mixture(dist: Mixture) -> Sampler:
    """Propose from the components of positive weight, and reject the share of the negative ones."""
    assert isinstance(dist, ContinuousMixture | DiscreteMixture)
    if isinstance(dist, ContinuousMixture):
        _require_comparable(dist)
    proposal, trials = positive_part(dist), _mean_trials(dist)
    nanoseconds = trials * (proposal.nanoseconds + _NANOSECONDS_A_DENSITY * len(dist.dists))
    if nanoseconds > _MOST_NANOSECONDS:
        raise InapplicableMethodError(
            "With the rejection inside its components, this mixture would take far too many "
            "trials. Make the negative weights smaller, or use the method 'inversion'.",
            "method",
        )

    def trial(lanes: Lanes) -> Trial:
        x = proposal.draw(lanes)
        taken = _log_share_taken(dist, x)
        if (taken > _TOLERANCE).any():
            raise DrawError(_negative_at(dist, x[taken > _TOLERANCE][0]), "params", "weights")
        if np.isnan(taken).any():
            raise DrawError(
                f"The densities can't be compared at x = {x[np.isnan(taken)][0]:.10g}, where they "
                "are infinite. Use components with weaker poles.",
                "params",
                "components",
            )
        return Trial(x, accepted=np.log(lanes.uniform()) > taken)

    def curves(x: Doubles) -> dict[str, Doubles]:
        return {"envelope": np.exp(dist.log_parts("logpdf", x)[0])}

    return replace(
        proposal,
        draw=lambda lanes: until_accepted(lanes, trial),
        expected=Expected(trials=trials, density_evaluations=trials),
        error_bound=total_error([(2 * trials, proposal.error_bound), (2, dist.inherited_error)]),
        nanoseconds=nanoseconds,
        curves=curves if isinstance(dist, ContinuousMixture) else None,
    )
