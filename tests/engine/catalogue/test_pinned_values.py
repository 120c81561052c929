"""A seed's values never change. If this fails, the change needs a method of a new name."""

import hashlib

import pytest

from app.engine.catalogue import registry
from app.engine.generators.registry import generators
from tests.support.engine import draw
from tests.support.pins import observed, planned, stored

# (distribution, method): these use arithmetic alone, so their doubles are the same everywhere.
BIT_EXACT = {
    ("uniform", "inversion"),
    *((name, "ziggurat") for name in ("normal", "norm", "exponential", "expon")),
    *((name, "ziggurat") for name in ("lognormal", "lognorm")),
    ("gamma", "marsaglia_tsang"),
    ("chi_squared", "gamma"),
    ("chi2", "gamma"),
    ("beta", "gamma_ratio"),
    ("student_t", "normal_over_chi"),
    ("t", "normal_over_chi"),
}
# The others go through a maths library, and a table's knots may move with its last bits.
TOLERANCE = {"rel": 1e-9, "abs": 1e-12}


@pytest.mark.parametrize(
    "pin", stored(), ids=lambda pin: f"{pin['request']['distribution'][:30]}-{pin['method']}"
)
def test_a_seed_gives_its_pinned_values(pin):
    found, request = observed(pin["request"]), pin["request"]
    assert found["method"] == pin["method"]
    if pin["method"] == "numpy":
        return  # It follows the installed NumPy, and is tested against that.
    is_exact = (planned(request).resolved.name, pin["method"]) in BIT_EXACT
    is_exact &= "truncate" not in request
    if is_exact or isinstance(pin["values"][0], int):
        assert found["values"] == pin["values"]
    else:
        assert found["values"] == pytest.approx(pin["values"], **TOLERANCE)


def test_no_declaration_escapes_a_pin():
    cure = "Run `make pin-values`."
    requests = [pin["request"] for pin in stored()]
    by_default = {each["distribution"] for each in requests if not {"method", "design"} & set(each)}
    assert not {each.name for each in registry.distributions()} - by_default, cure
    assert not {each.name for each in generators()} - {each.get("generator") for each in requests}
    assert not set(registry.methods()) - {planned(each).method for each in requests}, cure


# SHA-256 of a million values: enough to pin each kernel's tails, wedges and rejections too.
DIGESTS = {
    "uniform": "82112d6831ac5965",
    "normal": "50b1eecf78920a66",
    "exponential": "9b62cfdae9bc3c74",
    "lognormal": "4805c5290dffe6ae",
    "gamma(0.3)": "ecdcf742059691c9",
    "gamma(2.5)": "fca4ae7ac4c72e89",
    "beta(0.5, 3)": "0123619666d74953",
    "beta(2, 5)": "1d10ebe0aba0125f",
    "student_t(1.5)": "9ea5e3007990eb0a",
    "bernoulli(0.3)": "c9de03633a8f700d",
    "poisson(4)": "fcc6f7861554bfac",
    "poisson(123456.5)": "43ab2126ab0f3f5b",
    "binomial(100, 0.3)": "245b15c641621449",
    "binomial(10000000, 0.7)": "35412862b5be4925",
    "categorical([1, 2, 3, 4, 5])": "becb5e70e5d78162",
}


@pytest.mark.parametrize("dist", DIGESTS)
def test_a_kernel_gives_the_same_bits_everywhere(dist):
    values = draw(dist, 1_000_000, seed=2**63 + 5, stream=9, offset=2**40 + 1)
    assert hashlib.sha256(values).hexdigest()[:16] == DIGESTS[dist]
