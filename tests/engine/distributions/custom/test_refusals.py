"""What is not a distribution is refused at set-up, with the reason, the place and the field."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.engine.core.errors import VariateError
from tests.support.client import problem
from tests.support.engine import draw, plan
from tests.support.inversion import typed

POSITIVE, UNIT = [0, None], [0, 1]

NOT_DISTRIBUTIONS = [
    ("pdf", "1/x", [1, None], "not integrable.* goes to inf"),
    ("pdf", "1/(x*log(x))", [2, None], "not integrable.* goes to inf"),
    ("pdf", "x/(1+x^2)", POSITIVE, "not integrable.* goes to inf"),
    ("pdf", "1+sin(x)", POSITIVE, "not integrable.* goes to inf"),
    ("pdf", "exp(-x)", None, "not integrable.* goes to -inf"),
    ("pdf", "exp(-x^2) + 1e-30", None, "not integrable"),
    ("pdf", "1/x", UNIT, "not integrable.* x = 0"),
    ("pdf", "exp(1/x)", UNIT, "not integrable.* x = 0"),
    ("pdf", "1/(x-0.3)^2", UNIT, "not integrable.* x = 0.3"),
    ("pdf", "tan(x)^2", [0, 3], "not integrable.* x = 1.5707"),
    ("pdf", "1 + 1e6*(mod(x+0.3,1)<1e-6)", [0, 1e4], "recur too often"),
    ("pdf", "abs(x-1)^-0.9", [1 - 1e-13, 2], "pole too near an end"),
    ("pdf", "min((1-x)^-0.9, 1e12)", UNIT, "accurately: near x = 1"),
    ("pdf", "x^-0.999", [1e-305, 1], "accurately: near x = 1e-305"),
    ("pdf", "sin(x)", [0, 6], r"negative at x = [345]\."),
    ("pdf", "exp(-x^2) - (x>10)", None, "negative at x = 10"),
    ("pdf", "exp(-x^2) - 2*exp(-((x-1)/1e-7)^2)", None, "negative at x = (0.9999|1)"),
    ("pdf", "sqrt(x)*exp(-x)", None, "not a number at x = -"),
    ("pdf", "0", None, "0 at every point"),
    ("pdf", "inf", UNIT, "infinite at x"),
    ("pdf", "exp(x^2)", None, "too large"),
    ("logpdf", "1e17 - x^2", None, "too large|accurately"),
    ("logpdf", "x", None, "not integrable"),
    ("cdf", "x + 0.3*sin(2*pi*x)", UNIT, r"falls, from .* at x = 0\.3.* at x = 0\.6"),
    ("cdf", "x + 1e-7*sin(1e7*pi*x)", UNIT, "falls"),
    ("cdf", "x - 1e-3*exp(-((x-0.4321)/1e-8)^2)", UNIT, "falls.* x = 0.432"),
    ("cdf", "1-exp(-x)", None, "is -1.* at x = -0"),
    ("cdf", "0.9*normcdf(x)", None, "is 0.9 at x = inf"),
    ("cdf", "normcdf(x)", POSITIVE, "is 0.5 at x = 0.*'truncate'"),
    ("quantile", "-log(u)", None, r"falls.*put \(1-u\)"),
    ("quantile", "u + sin(6*u)", None, r"falls, from .* at u = 0\.2"),
    ("quantile", "sqrt(u-0.5)", None, "not a number at u"),
    ("hazard", "exp(-t)", None, "0.368 never fail"),
    ("hazard", "1/(1+t)^2", None, "0.368 never fail"),
    ("hazard", "t < 3", None, "0.0498 never fail"),
    ("hazard", "1", [0, 2], "0.135 outlive"),
    ("hazard", "1/t", None, "not integrable.* t = 0"),
    ("hazard", "sin(t)", None, r"negative at t = [345]\."),
    ("cumulative_hazard", "1-exp(-t)", None, "never fail"),
    ("cumulative_hazard", "t+1", None, "must start from 0"),
    ("cumulative_hazard", "t+(t>1)", None, "jumps"),
    ("cumulative_hazard", "t+1e-9*(t>1e-9)", None, "jumps"),
    ("cumulative_hazard", "t+2*sin(t)", None, "negative at t"),
    ("pmf", "1/k", [1, None], "no finite sum.* inf"),
    ("pmf", "0.5^k", None, "no finite sum.* -inf"),
    ("pmf", "k^-1.2", [1, None], "past the 64-bit integers"),
    ("pmf", "k^-2", POSITIVE, "no finite value at k = 0"),
    ("pmf", "(-0.5)^k", POSITIVE, "negative at k = 1"),
    ("pmf", "mod(k,2)/k^2", [1, None], "not smooth enough"),
    ("pmf", "1 + 1e5*(mod(k,1e5)==50000)", [0, 1e8], "not smooth enough"),
    ("pmf", "1 + 99*exp(-1e6*cos(k/1e7)^2)", [0, 2e9], "not smooth enough"),
    ("pmf", "0.5^k", [1e13, None], "too extreme"),
    ("pmf", "exp(-(k-1e17)^2/200)", None, "too extreme"),
    ("pmf", "1", [0.2, 0.8], "no whole number"),
    ("moments", [0, 1, 0, 0.5], None, "moment 4 must be at least 1"),
    ("moments", [1, 0.5], None, "moment 2 must be at least 1"),
    ("moments", [0, 1, 0, 1, 0, 2], None, "first 4 fix the distribution"),
    ("moments", [2], UNIT, "outside the support"),
    ("moments", [0.5, 0.6], UNIT, "moment 2 is too large"),
    ("moments", [0, 1, 0, 1], None, "no density does"),
    ("moments", [0, 1, 0, 4], None, "finite 'support'"),
    ("moments", [0, 1e-300, 1e300], None, "doubles can't hold"),
]


@pytest.mark.parametrize(("field", "text", "support", "reason"), NOT_DISTRIBUTIONS)
def test_what_is_not_a_distribution_is_refused_before_a_download(
    client, field, text, support, reason
):
    body = problem(client.post("/sample/stream", json=typed(field, text, support)))
    assert re.search(reason, body["detail"]), body["detail"]
    assert [error["pointer"] for error in body["errors"]] == [f"/params/{field}"]


def thinning(hazard, bound=None):
    options = {} if bound is None else {"bound": bound}
    return typed("hazard", hazard) | {"method": "thinning", "options": options}


@pytest.mark.parametrize(
    ("dist", "pointer", "reason"),
    [
        ({"distribution": "from_pdf"}, "/params/pdf", "Give 'pdf' or 'logpdf'"),
        (typed("pdf", "1", UNIT, logpdf="0"), "/params/pdf", "not both"),
        (typed("pdf", "1", [1, 0]), "/params/support", "lower of two ends"),
        (typed("pdf", "1", UNIT, points=[2]), "/params/points/0", "outside the support"),
        (typed("cdf", "x", UNIT, pdf="2*x"), "/params/pdf", "not the derivative"),
        (typed("hazard", ["1", "2x"]), "/params/hazard/1", r"\*"),
        (typed("pdf", "(x<1)+(x>2)", [0, 3]) | {"truncate": [1.2, 1.8]}, "/truncate", "is 0"),
        (
            typed("cumulative_hazard", "t+(t>1000)") | {"truncate": [999, None]},
            "/truncate",
            "jumps",
        ),
        (
            typed("cumulative_hazard", "t+(t>=999)") | {"truncate": [999, None]},
            "/truncate",
            "jumps",
        ),
        (
            typed("cdf", "1-exp(-x-(x>=1000))", POSITIVE) | {"truncate": [999, None]},
            "/truncate",
            "may jump",
        ),
        (
            typed("cdf", "1-exp(-x)", POSITIVE, pdf="exp(-x)*(1+(x>41))") | {"truncate": [40, 50]},
            "/truncate",
            "part from its 'pdf'",
        ),
        (thinning("t", 2), "/options/bound", "At t = .* above the bound"),
        (thinning("1 + 9*(abs(t-3)<1e-6)", 2), "/options/bound", "At t = (2.99|3)"),
        (thinning("1/(1+t)", 1), "/options/bound", "trials"),
        (thinning("1e9") | {"truncate": [1e300, None]}, "/options/bound", "too short"),
        (thinning("1/sqrt(t)"), "/options/bound", "no bound"),
    ],
)
def test_a_bad_request_names_its_field(client, dist, pointer, reason):
    body = problem(client.post("/sample", json=dist))
    assert re.search(reason, body["detail"]), body["detail"]
    assert body["errors"][0]["pointer"] == pointer


_ATOMS = st.sampled_from(["V", "V", "V", "1", "2", "0.5", "1e-9", "1e9", "1e300", "0"])
_FORMULAS = st.recursive(
    _ATOMS,
    lambda inner: (
        st.builds("({}{}{})".format, inner, st.sampled_from("+-*/^<"), inner)
        | st.builds(
            "{}({})".format, st.sampled_from(["exp", "log", "abs", "sqrt", "-", "erf"]), inner
        )
    ),
    max_leaves=5,
)
_VARIABLES = {"pdf": "x", "logpdf": "x", "cdf": "x", "pmf": "k", "hazard": "t", "quantile": "u"}


@settings(max_examples=150)
@given(
    st.sampled_from([*_VARIABLES]),
    _FORMULAS,
    st.sampled_from([None, UNIT, POSITIVE, [1, 9], [-1e300, 5]]),
)
def test_any_formula_gives_values_in_its_support_or_a_refusal(field, text, support):
    dist = typed(
        field, text.replace("V", _VARIABLES[field]), support if field != "quantile" else None
    )
    try:
        low, high = plan(dist).dist.support
    except VariateError as error:
        refusal = error.detail
    else:
        values = draw(dist, 200)
        assert np.isfinite(values).all()
        assert low <= values.min()
        assert values.max() <= high
        return
    assert refusal.endswith(".")
    assert "nan" not in refusal.split()
