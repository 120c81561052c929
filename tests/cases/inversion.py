"""The methods that serve any continuous law by its cdf."""

from scipy import stats

from tests.cases import Case

CASES = [
    Case("gamma(2.5)", stats.gamma(2.5).cdf, ("inversion", "table")),
]
