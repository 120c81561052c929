"""`from_cf`: a distribution given by its characteristic function."""

import math

import numpy as np
from pydantic import Field

from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.catalogue.spec import Interval
from app.engine.catalogue.typed import TypedFields
from app.engine.core.arrays import Doubles
from app.engine.core.errors import located
from app.engine.distributions.custom.from_cf.functions import FromCf, distribution_of
from app.engine.formulas import Constants, FormulaText, parse
from app.engine.generators.lanes import Lanes, parameter_rows
from app.engine.kernels.quantile_table import TABLE
from app.engine.methods.by_density.density import Density, refuse, require_affordable, target
from app.engine.methods.by_density.envelope import Envelope, RejectionOptions, rejection, squeezed
from app.engine.methods.by_density.grid import highest
from app.engine.methods.by_density.proposals import Proposal
from app.engine.numerics.fourier.characteristic import Characteristic


class FromCfParams(TypedFields):
    cf: FormulaText = Field(
        description="The characteristic function, in `t`. `i` is the imaginary unit."
    )
    support: Interval | None = Field(
        None,
        description="Bounds that the distribution is known to keep; `null` leaves an end open.",
    )
    constants: Constants = Field({}, description="Named numbers for the formula.")

    def on_range(self, low: float, high: float, *, conditioned: bool) -> FromCf | None:
        """Mass outside an end of the support does no harm if the truncation leaves it out."""
        first, last = self.support or (None, None)
        needed = [
            None if first is None or first <= low else first,
            None if last is None or last >= high else last,
        ]
        if needed == [first, last] or not conditioned:
            return None
        return from_cf(self.model_copy(update={"support": needed}))


@distribution("from_cf", example={"cf": "exp(-abs(t)^1.5)"})
@np.errstate(all="ignore")
def from_cf(params: FromCfParams) -> FromCf:
    """A distribution with a density, given by its characteristic function."""
    low, high = params.support or (None, None)
    with located("cf"):
        cf = Characteristic(parse(params.cf, ["t"], params.constants, imaginary=True))
        return distribution_of(
            cf, -math.inf if low is None else low, math.inf if high is None else high
        )


@method(
    "table",
    source="Devroye 1981, part E; Ahrens and Kohrt 1981",
    cost="1 uniform and a polynomial of degree 5",
    exact=False,
)
def inverted_table(dist: FromCf) -> Sampler:
    """The inversion table of the cdf that Fourier inversion gives."""
    rows, words = parameter_rows(0.0), dist.table.words
    return Sampler(
        lambda lanes: lanes.run(TABLE, rows, words),
        Expected(uniforms=1),
        dist.function_error,
        nanoseconds=3.0,
        finite=dist.table.finite,
    )


def _table_mountain(centre: float, width: float) -> Proposal:
    """The density that is flat within `width` of the centre, and falls as 1/x^2 beyond."""

    def draw(lanes: Lanes) -> Doubles:
        top, bottom = lanes.uniforms(2)
        return np.asarray(centre + width * (2 * top - 1) / bottom)

    def log(x: Doubles) -> Doubles:
        return np.asarray(math.log(width / 4) - 2 * np.log(np.maximum(np.abs(x - centre), width)))

    reach = width * 2 ** np.arange(0, 64, 0.25)
    return Proposal(draw, log, centre + np.append(-reach[::-1], reach), 30.0, uniforms=2)


def _fourier_envelope(cf: Characteristic, density: Density) -> Envelope:
    centre = density.median
    flat, falling = cf.envelope_constants(centre)
    if math.isinf(flat):
        refuse("|cf| has no finite integral, so there is no envelope min(c1, c2/x^2)")
    # The integrals are numerical, and for a symmetric distribution the first bound is attained.
    place, log_far = highest(
        lambda x: density.log(x) + 2 * np.log(np.abs(x - centre)), density.points
    )
    if math.exp(log_far) > 2 * falling:
        refuse(f"x^2 f is huge at x = {place:.9g}, so there is no envelope min(c1, c2/x^2)")
    flat = max(flat, math.exp(density.logs.max() + density.margin))
    falling = max(falling, math.exp(log_far + density.margin))
    trials = 4 * math.sqrt(flat * falling)
    require_affordable(trials, "the envelope min(c1, c2/x^2) fits this density badly")
    return Envelope(density, _table_mountain(centre, math.sqrt(falling / flat)), trials)


@method(
    "rejection",
    source="Devroye 1981, part E",
    cost="4 sqrt(c1 c2) trials, each with an inversion",
    valid="the function and its second derivative integrable, or any `proposal` that covers it",
)
def fourier_rejection(dist: FromCf, options: RejectionOptions) -> Sampler:
    """Rejection under min(c1, c2/x^2), from the integrals of |cf| and of its second derivative."""
    if dist.cf and options.proposal is None and options.bound is None:
        return squeezed(_fourier_envelope(dist.cf, target(dist)), options)
    return rejection(dist, options)
