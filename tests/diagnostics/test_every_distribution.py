"""Every declared distribution's example is diagnosed, and passes or says that it has no
reference.
"""

import pytest

from app.engine.catalogue import registry
from tests.support.diagnostics import diagnose, failures

NO_REFERENCE = {"compound", "model", "formula"}
# Their cdfs take milliseconds a value.
SLOW = {"ksone", "kstwo"}


def examples(deep):
    return [
        pytest.param(each, id=each.name)
        for each in registry.distributions()
        if deep or each.name not in SLOW
    ]


def assert_diagnosed(client, declared, n):
    report = diagnose(client, {"distribution": declared.name, "params": declared.example}, n=n)
    if declared.name in NO_REFERENCE:
        assert (report["passed"], report["skipped"][0]["name"]) == (None, "fit")
    else:
        assert report["passed"] is True, (failures(report), report["skipped"])
    # A table has no one histogram: `/summary` gives each column's.
    if declared.name != "model":
        assert sum(report["histogram"]["counts"]) > n / 2


@pytest.mark.parametrize("declared", examples(deep=False))
def test_each_example(client, declared):
    assert_diagnosed(client, declared, 2000)


@pytest.mark.deep
@pytest.mark.parametrize("declared", examples(deep=True))
def test_each_example_in_a_long_sample(client, declared):
    assert_diagnosed(client, declared, 200_000)
