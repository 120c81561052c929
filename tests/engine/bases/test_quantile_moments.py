"""A moment exists only below the tail's index, which is known for each of these families."""

from dataclasses import astuple

import numpy as np
import pytest

from app.engine.catalogue.resolve import resolve
from app.engine.catalogue.spec import DistributionSpec

# The density falls as |x|^-(index + 1).
TAIL_INDICES = {
    **{f"foldcauchy(c={c})": 1 for c in (0, 0.5, 1, 4.72, 100)},
    **{f"skewcauchy(a={a})": 1 for a in (-0.9, 0, 0.5)},
    **dict.fromkeys(["levy()", "levy_l()", "levy_l(loc=3, scale=1e-3)"], 0.5),
    **dict.fromkeys(["halfcauchy()", "landau()", "alpha(a=1)", "alpha(a=3.57)"], 1),
    "rel_breitwigner(rho=1)": 3,
    "foldcauchy(c=1, truncate=[1, null])": 1,
    "levy_l(truncate=[null, -1])": 0.5,
} | {
    call.format(k=k, less=k + 1, twice=2 * k, half=k / 2, inverse=1 / k): k
    for k in (0.3, 1, 2, 2.5, 4.5)
    for call in (
        *("pareto(b={k})", "lomax(c={k})", "fisk(c={k})", "invgamma(a={k})", "invweibull(c={k})"),
        *("betaprime(a=2, b={k})", "burr(c={k}, d=2)", "burr12(c=2, d={half})", "kappa3(a={k})"),
        *("f(dfn=3, dfd={twice})", "genpareto(c={inverse})", "genextreme(c=-{inverse})"),
        *("loglaplace(c={k})", "mielke(k=2, s={k})", "tukeylambda(lam=-{inverse})"),
        *("crystalball(beta=1, m={less})", "jf_skew_t(a={half}, b=5)", "gengamma(a={k}, c=-1)"),
        *("dpareto_lognorm(u=0, s=1, a={k}, b=2)", "kappa4(h=0.5, k=-{inverse})"),
        *("nct(df={k}, nc=1)", "ncf(dfn=3, dfd={twice}, nc=1)"),
    )
}


@pytest.mark.parametrize(("call", "index"), TAIL_INDICES.items())
def test_just_the_moments_below_the_tail_index_are_given(call, index):
    with np.errstate(all="ignore"):
        moments = resolve(DistributionSpec(distribution=call)).dist.moments()
    assert [each is not None for each in astuple(moments)] == [k < index for k in (1, 2, 3, 4)]
