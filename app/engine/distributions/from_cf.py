"""`from_cf`: a law given by its characteristic function."""

import math
from dataclasses import replace

import numpy as np
from pydantic import Field

from app.engine.arrays import Array, Doubles
from app.engine.catalogue import distribution, method
from app.engine.errors import InvalidRequestError, located
from app.engine.fields import Fields
from app.engine.formulas import Constants, FormulaText, parse
from app.engine.fourier.bands import inverted
from app.engine.fourier.characteristic import Characteristic, not_a_cf
from app.engine.law import Continuous
from app.engine.methods.by_density.density import Density, refuse, require_affordable, target
from app.engine.methods.by_density.envelope import Envelope, RejectionOptions, rejection, squeezed
from app.engine.methods.by_density.grid import highest
from app.engine.methods.by_density.proposals import Proposal, summed_errors
from app.engine.methods.inversion import table
from app.engine.sampler import Sampler
from app.engine.spec import Interval
from app.engine.tabulation.laws import table_of
from app.engine.tabulation.table import accuracy_warnings
from app.engine.uniform.lanes import Lanes

# Inversion has an absolute error, so tails are cut where they hold this many times as much.
_CUT_OVER_ERROR = 4
_WORST_ERROR = 1e-3
_ROUNDS, _POINTS_A_ROUND = 6, 64
_STEP = 2.0**-52


class _Inverted(Continuous):
    """The law that inversion finds: blurred if need be, and cut where its tails meet the noise."""

    quantile_is_fast = False
    tabulate_from = "cdf"

    def __init__(self, cf: Characteristic, support: tuple[float, float]) -> None:
        self._inversion = inversion = inverted(cf)
        x = inversion.probes()
        below = inversion.cdf(x)
        blur = cf.blur_error(inversion.width) if inversion.width else 0.0
        fall = np.maximum.accumulate(np.maximum(below, 0)) - np.minimum(below, 1)
        if fall.max() > 1e-10 + 10 * inversion.error:
            place = x[inversion.pdf(x).argmin()]
            not_a_cf(f"the density that it gives is negative at x = {place:.6g}")
        if blur > _WORST_ERROR:
            raise InvalidRequestError(
                "This function falls too slowly, or is too rough, to be inverted: a probability "
                f"could be off by {min(blur, 1):.1g}. "
                "Give the law by its density, or as a mixture of its parts."
            )
        cut = _CUT_OVER_ERROR * (inversion.error + fall.max())
        low, self.median, high = (self._reaching(p, x, below) for p in (cut, 0.5, 1 - cut))
        self._support = (max(low, support[0]), min(high, support[1]))
        self._first, self._last = inversion.cdf(np.array(self._support))
        self.landmarks = (self.median,)
        outside = float(self._first + 1 - self._last)
        if not outside <= 4 * (cut + blur):
            raise InvalidRequestError(
                f"The law has {min(outside, 1):.3g} of its mass outside 'support'. Widen it, or "
                "use 'truncate' to condition on it."
            )
        # How far this law is from the one that was asked for.
        self.distance = inversion.error + blur + outside

    def _reaching(self, p: float, x: Doubles, below: Doubles) -> float:
        for _ in range(_ROUNDS):
            at = int(np.argmax(below >= p).clip(1))
            x = np.linspace(x[at - 1], x[at], _POINTS_A_ROUND)
            below = self._inversion.cdf(x)
        return float(x[np.argmax(below >= p)])

    def default_method(self) -> str:
        return "table"

    @property
    def support(self) -> tuple[float, float]:
        return self._support

    def cdf(self, x: Array) -> Doubles:
        below = self._inversion.cdf(np.clip(x, *self._support))
        share = np.clip((below - self._first) / (self._last - self._first), 0, 1)
        # In whole steps, which tells the table's builder not to look for finer detail.
        return np.asarray(np.round(share / _STEP) * _STEP)

    def sf(self, x: Array) -> Doubles:
        return 1 - self.cdf(x)

    def pdf(self, x: Doubles) -> Doubles:
        inside = (x >= self._support[0]) & (x <= self._support[1])
        found = self._inversion.pdf(np.clip(x, *self._support)) / (self._last - self._first)
        return np.where(inside, np.maximum(found, 0), 0.0)

    def quantile(self, p: Doubles) -> Array:
        return table_of(self).at_tail(np.minimum(p, 1 - p), p > 0.5)

    def upper_quantile(self, p: Doubles) -> Array:
        return table_of(self).at_tail(np.minimum(p, 1 - p), p <= 0.5)


class FromCf(Continuous):
    """The inverted law, with the whole of its error declared. Its quantiles come from its table."""

    def __init__(self, cf: Characteristic, support: tuple[float, float]) -> None:
        self.cf, self.inverted = cf, _Inverted(cf, support)
        self.function_error = self.inverted.distance + table_of(self.inverted).error_bound
        self.landmarks = self.inverted.landmarks
        self.warnings = accuracy_warnings(self.function_error)
        self.details = {"support": list(self.support)}

    def default_method(self) -> str:
        return "table"

    @property
    def support(self) -> tuple[float, float]:
        return self.inverted.support

    def cdf(self, x: Array) -> Doubles:
        return self.inverted.cdf(x)

    def sf(self, x: Array) -> Doubles:
        return self.inverted.sf(x)

    def pdf(self, x: Doubles) -> Doubles:
        return self.inverted.pdf(x)

    def quantile(self, p: Doubles) -> Array:
        return self.inverted.quantile(p)

    def upper_quantile(self, p: Doubles) -> Array:
        return self.inverted.upper_quantile(p)


class FromCfParams(Fields):
    cf: FormulaText = Field(
        description="The characteristic function, in `t`. `i` is the imaginary unit."
    )
    support: Interval | None = Field(
        None, description="Bounds that the law is known to keep; `null` leaves an end open."
    )
    constants: Constants = Field({}, description="Named numbers for the formula.")


@distribution("from_cf", example={"cf": "exp(-abs(t)^1.5)"})
def from_cf(params: FromCfParams) -> FromCf:
    """A law with a density, given by its characteristic function."""
    low, high = params.support or (None, None)
    support = (-math.inf if low is None else low, math.inf if high is None else high)
    with located("cf"):
        return FromCf(
            Characteristic(parse(params.cf, ["t"], params.constants, imaginary=True)), support
        )


@method(
    "table",
    source="Gil-Pelaez 1951; Ahrens and Kohrt 1981",
    cost="1 uniform and a polynomial of degree 5",
    exact=False,
)
def inverted_table(law: FromCf) -> Sampler:
    """The inversion table of the cdf that Fourier inversion gives."""
    return replace(table(law.inverted), error_bound=law.function_error, warnings=())


def _table_mountain(centre: float, width: float) -> Proposal:
    """The density that is flat within `width` of the centre, and falls as 1/x^2 beyond."""

    def draw(lanes: Lanes) -> Doubles:
        top, bottom = lanes.uniforms(2)
        return np.asarray(centre + width * (2 * top - 1) / bottom)

    def log(x: Doubles) -> Doubles:
        return np.asarray(math.log(width / 4) - 2 * np.log(np.maximum(np.abs(x - centre), width)))

    reach = width * 2 ** np.arange(0, 64, 0.25)
    return Proposal(draw, log, centre + np.append(-reach[::-1], reach), 30.0, uniforms=2)


def _fourier_envelope(law: FromCf, density: Density) -> Envelope:
    centre = law.inverted.median
    flat, falling = law.cf.envelope_constants(centre)
    if math.isinf(flat):
        refuse("|cf| has no finite integral, so there is no envelope min(c1, c2/x^2)")
    # The integrals are numerical, and for a symmetric law the first bound is attained.
    place, log_far = highest(
        lambda x: density.log(x) + 2 * np.log(np.abs(x - centre)), density.points
    )
    flat = max(flat, math.exp(density.logs.max() + density.margin))
    falling = max(falling, math.exp(log_far + density.margin))
    trials = 4 * math.sqrt(flat * falling)
    require_affordable(trials, f"x^2 f is huge at x = {place:.9g}")
    return Envelope(density, _table_mountain(centre, math.sqrt(falling / flat)), trials)


@method(
    "rejection",
    source="Devroye 1981, part E",
    cost="4 sqrt(c1 c2) trials, each with an inversion",
    valid="the function and its second derivative integrable, or any `proposal` that covers it",
)
def fourier_rejection(law: FromCf, options: RejectionOptions) -> Sampler:
    """Rejection under min(c1, c2/x^2), from the integrals of |cf| and of its second derivative."""
    if options.proposal is None and options.bound is None:
        sampler = squeezed(_fourier_envelope(law, target(law)), options)
    else:
        sampler = rejection(law, options)
    return replace(sampler, error_bound=summed_errors(sampler.error_bound, law.inverted.distance))
