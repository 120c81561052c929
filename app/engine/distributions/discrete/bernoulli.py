"""The Bernoulli distribution: one trial."""

from pydantic import Field

from app.engine.catalogue.estimates import (
    LOGITS,
)
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.catalogue.spellings import spell
from app.engine.core.numbers import Probability
from app.engine.core.parameters import Shifted, check_fits_int64
from app.engine.distributions.discrete.binomial import Binomial
from app.engine.kernels.uniform import BERNOULLI
from app.engine.methods.compiled import kernel_sampler
from app.engine.methods.counts import shifted


class BernoulliParams(Shifted):
    p: Probability = Field(description="The chance of a success.")


class Bernoulli(Binomial):
    def default_method(self) -> str:
        return "threshold"


@distribution("bernoulli", example={"p": 0.3}, quick=True)
def bernoulli(params: BernoulliParams) -> Bernoulli:
    """1 with chance `p`, and otherwise 0."""
    check_fits_int64(params.loc, 1, "loc")
    return Bernoulli(1, params.p, params.loc)


@method("threshold", source="Devroye 1986, II.2", cost="1 uniform", takes_lists=True, quick=True)
def threshold(dist: Bernoulli) -> Sampler:
    """1 if a 63-bit uniform is below p."""
    sampler = kernel_sampler(
        BERNOULLI, dist.p, nanoseconds=1.0, expected=Expected(uniforms=1), finite=True
    )
    return shifted(sampler, dist.loc)


spell(
    "bernoulli", aliases={"p": "prob probs probability theta", "logits": "logit"}, forms=(LOGITS,)
)
