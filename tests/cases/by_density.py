"""The methods that need only a density, on named distributions."""

from scipy import stats

from tests.cases import Case

BY_PROPOSAL = ("rejection", "recycling", "acceptance_complement", "approximation")
BY_STRIPS = ("strips", "rectangles")
LOG_CONCAVE = ("ratio_of_uniforms", "ars", "ars_chords")
_N = 40_000

CASES = [
    Case("normal(mean=1000, sd=0.01)", stats.norm(1000, 0.01).cdf, LOG_CONCAVE, n=_N),
    Case("exponential", stats.expon.cdf, LOG_CONCAVE, n=_N),
    Case("gamma(0.5)", stats.gamma(0.5).cdf, BY_PROPOSAL + BY_STRIPS, n=_N),
    Case("student_t(0.7)", stats.t(0.7).cdf, BY_STRIPS, n=_N),
    Case("normal(mean=1e9)", stats.norm(1e9).cdf, BY_STRIPS, n=_N),
    Case("beta(2, 2)", stats.beta(2, 2).cdf, ("letac", *LOG_CONCAVE), n=_N),
    Case("normal", stats.norm.cdf, BY_PROPOSAL, {"proposal": "student_t(3)"}, n=_N),
    # The proposal misses part of the support, and the density is unbounded above it.
    Case(
        "gamma(0.7)", stats.gamma(0.7).cdf, BY_PROPOSAL[2:], {"proposal": "uniform(low=-1)"}, n=_N
    ),
    Case("normal", stats.norm.cdf, BY_PROPOSAL[2:], {"proposal": "gamma(0.5)"}, n=_N),
    Case("beta(0.5, 0.5)", stats.arcsine.cdf, ("rejection",), {"proposal": "beta(0.4, 0.5)"}, n=_N),
    Case("gamma(3)", stats.gamma(3).cdf, BY_STRIPS, {"strips": 12}, n=_N),
    Case("beta(2, 3)", stats.beta(2, 3).cdf, LOG_CONCAVE[1:], {"adapt": False}, n=_N),
]
