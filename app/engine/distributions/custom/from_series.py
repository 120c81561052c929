"""`from_series`: a proposal's density, times an alternating series."""

import math

import numpy as np
from pydantic import Field

from app.engine.bases.from_density import FromDensity
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.resolve import Resolved, nested_sampler
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.catalogue.spec import DistributionSpec, NestedDistribution
from app.engine.catalogue.typed import TypedFields
from app.engine.core.arrays import Doubles
from app.engine.core.distribution import Univariate
from app.engine.core.errors import InvalidRequestError, located
from app.engine.formulas import Constants, Formula, FormulaText, parse
from app.engine.formulas.series import Series
from app.engine.generators.lanes import Lanes
from app.engine.methods.by_density.density import FURTHEST, NEAREST, Density, require_affordable
from app.engine.methods.by_density.grid import around, integral
from app.engine.methods.by_density.proposals import continuous_distribution, summed_errors
from app.engine.methods.rejection import Trial, until_accepted
from app.engine.numerics.integration.points_of_interest import hints_in
from app.engine.numerics.integration.search import FRUGAL, Search
from app.engine.numerics.quantile_table import accuracy_warnings

# The share of the mass that rounding may put in doubt: unremarked, and at most.
_ROUNDING, _WORST_DOUBT = 1e-12, 1e-3
# By this term the terms must be small, over nearly all of the proposal's mass.
_LATE, _SMALL = 1e9, 1e-2
_HINTS = 16
_TERMS_READ = (1.0, 2.0)


class FromSeries(FromDensity):
    has_exact_shape = False

    def __init__(
        self, proposal: Resolved, envelope: Density, series: Series, first_terms: list[Formula]
    ) -> None:
        self.proposal, self.envelope, self.series = proposal, envelope, series
        self._first_terms, points = first_terms, envelope.points
        # Where the series may have a spike or a jump that the proposal's grid steps over.
        marks = [x for each in first_terms for x in hints_in(each, (points[0], points[-1]))]
        grid = np.union1d(points, around(marks).clip(points[0], points[-1]))
        mass = integral(lambda x: envelope(x) * series.sums(x)[0], grid)
        stuck = integral(lambda x: envelope(x) * (series.term(x, _LATE) > _SMALL), grid)
        if stuck > _SMALL:
            raise InvalidRequestError("The terms must fall to 0 as k grows, and these do not.")
        if not mass > 0:
            raise InvalidRequestError("The series sums to 0 wherever the proposal has mass.")
        doubts = envelope(grid) * series.sums(grid)[1]
        # The share of the mass that is left out because the series can't be summed there.
        self.doubt = float(np.trapezoid(doubts, grid)) / mass
        if self.doubt > _WORST_DOUBT:
            raise InvalidRequestError(
                f"Near x = {grid[doubts.argmax()]:.6g} the terms grow too large, or fall too "
                "slowly, to be summed in doubles. Use a proposal with less mass there, or "
                "truncate it."
            )
        self.doubt += _doubt_past_doubles(envelope, series, mass)
        spaced = points[:: len(points) // _HINTS][1:-1]
        hints = (envelope.median, *envelope.dist.landmarks, *dict.fromkeys(marks), *spaced)
        super().__init__(Search(self._log_density, envelope.dist.support, hints, FRUGAL))
        self.function_error = self.mass.error + self.doubt + (envelope.dist.function_error or 0.0)
        self.warnings = accuracy_warnings(self.function_error)
        # What can't be summed is, as a rule, a whole tail.
        lost = self.doubt if self.doubt > _ROUNDING else 0.0
        lower, upper = (lost + step / mass for step in envelope.dist.tail_steps)
        self.tail_steps = lower, upper

    def _log_density(self, x: Doubles) -> Doubles:
        held, at = self.envelope.held(x)
        logs = np.full(x.shape, -np.inf)
        logs[held] = self.envelope.dist.logpdf(x[held]) + np.log(self.series.sums(at)[0])
        return logs

    def unseen_mass(self, x: Doubles) -> float:
        """The series is summed only where the proposal has its mass."""
        return (
            0.0 if self.envelope.held(x)[0].all() and not self.doubt else self.function_error or 0.0
        )

    def restricted(self, low: float, high: float) -> "FromSeries":
        """The same series over the truncated proposal, which follows the mass however far out."""
        spec = _narrowed(self.proposal, low, high)
        return FromSeries(*continuous_distribution(spec), self.series, self._first_terms)

    def default_method(self) -> str:
        return "series"


def _narrowed(proposal: Resolved, low: float, high: float) -> DistributionSpec:
    assert isinstance(proposal.dist, Univariate)
    first, last = proposal.dist.support
    ends = [end if math.isfinite(end) else None for end in (max(low, first), min(high, last))]
    return proposal.spec.model_copy(update={"truncate": ends, "method": None, "options": {}})


def _doubt_past_doubles(envelope: Density, series: Series, mass: float) -> float:
    """Values that overflow or underflow are judged at the grid's end, so the sum must be level."""
    ends = envelope.points[[0, -1]]
    cut = np.isin(np.abs(ends), (NEAREST, FURTHEST))
    if not cut.any():
        return 0.0
    beyond = np.append(envelope.dist.cdf(ends[:1]), envelope.dist.sf(ends[1:]))[cut]
    inward = np.copysign(np.sqrt(np.abs(ends)), ends).clip(*ends)
    doubts = beyond * np.abs(series.sums(ends[cut])[0] - series.sums(inward[cut])[0]) / mass
    if doubts.sum() > _WORST_DOUBT:
        raise InvalidRequestError(
            f"The sum still changes at x = {ends[cut][doubts.argmax()]:g}, past which the proposal "
            "has much mass that doubles can't follow. Truncate the proposal."
        )
    return float(doubts.sum())


class FromSeriesParams(TypedFields):
    proposal: NestedDistribution = Field(
        description="A continuous distribution, whose density is g."
    )
    term: FormulaText = Field(
        description="a_k, in `x` and `k`, for a density in proportion to g (1 - a_1 + a_2 - ...)."
    )
    constants: Constants = Field({}, description="Named numbers for the formula.")

    def on_range(self, low: float, high: float, *, conditioned: bool) -> FromSeries | None:
        proposal, envelope = continuous_distribution(self.proposal, "proposal")
        if not (conditioned and max(low, envelope.low) < min(high, envelope.high)):
            return None
        return from_series(self.model_copy(update={"proposal": _narrowed(proposal, low, high)}))


@distribution(
    "from_series",
    example={"proposal": "uniform(low=-1, high=1)", "term": "(x^2/2)^k / factorial(k)"},
)
@np.errstate(all="ignore")
def from_series(params: FromSeriesParams) -> FromSeries:
    """A density that is known only as a proposal's times an alternating series."""
    proposal, envelope = continuous_distribution(params.proposal, "proposal")
    with located("term"):
        series = Series(parse(params.term, ["x", "k"], params.constants))
        first = [parse(params.term, ["x"], params.constants | {"k": k}) for k in _TERMS_READ]
        return FromSeries(proposal, envelope, series, first)


@method(
    "series",
    source="Devroye 1981, part D",
    cost="1 over the integral of g times the series, in trials; a few terms each",
)
def series_method(dist: FromSeries) -> Sampler:
    """Rejection that is settled by the first partial sum on the right side of a uniform."""
    candidates = nested_sampler(dist.proposal, "params", "proposal")
    trials = math.exp(-dist.mass.log_total)
    require_affordable(trials, "the series is small where the proposal has its mass")

    def trial(lanes: Lanes) -> Trial:
        x = candidates.draw(lanes)
        level, (accepted, at) = lanes.uniform(), dist.envelope.held(x)
        with located("params", "term"):
            accepted[accepted] = dist.series.is_above(level[accepted], at)
        return Trial(x, accepted, density_evaluations=0, squeeze_hits=lanes.size)

    uniforms = candidates.expected.uniforms
    error = summed_errors(candidates.error_bound, times=2 * trials)
    return Sampler(
        lambda lanes: until_accepted(lanes, trial),
        Expected(
            trials=trials,
            density_evaluations=0,
            uniforms=None if uniforms is None else trials * (uniforms + 1),
        ),
        summed_errors(error, dist.doubt if dist.doubt > _ROUNDING else None),
        trials * (candidates.nanoseconds + 3 * (dist.series.term.nanoseconds + 40)),
        curves=lambda x: {"envelope": trials * dist.envelope(x)},
        warnings=candidates.warnings,
    )
