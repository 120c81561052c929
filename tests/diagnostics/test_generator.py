"""POST /diagnostics/generator."""

import itertools
import math
from collections import defaultdict

import numpy as np
import pytest
from scipy import stats

from app.api.schemas.diagnostics import GeneratorReply
from app.diagnostics.battery import find_cycle, run_battery
from app.diagnostics.congruence import congruence_report
from app.diagnostics.spectral import spectral_test
from app.diagnostics.verdict import Findings
from app.engine.generators.sequential import Congruence
from tests.support.client import pointers
from tests.support.diagnostics import checked, failures
from tests.support.fit import FALSE_ALARM

BATTERY = [
    *("frequency", "serial_2d", "serial_3d", "runs", "gaps", "birthday_spacings"),
    *("autocorrelation", "short_cycle"),
]


def battery(client, generator, **fields):
    request = {"generator": generator, "seed": 1, "alpha": FALSE_ALARM} | fields
    return checked(client.post("/diagnostics/generator", json=request), GeneratorReply)


def verdict_on(uniforms, alpha=FALSE_ALARM):
    findings = Findings()
    run_battery(uniforms, findings)
    return findings.verdict(alpha).model_dump()


@pytest.mark.parametrize("generator", [None, "pcg64", "mt19937"])
def test_sound_generators_pass(client, generator):
    report = battery(client, generator)
    assert [test["name"] for test in report["tests"]] == BATTERY
    assert (report["passed"], report["cycle"], report["congruence"]) == (True, None, None)
    values = client.sample(distribution="uniform", generator=generator, seed=1, n=9000)["values"]
    assert np.ravel(report["lattice"]).tolist() == values


def test_randu_fails_and_shows_its_planes(client):
    report = battery(client, "randu")
    assert "serial_3d" in failures(report)
    three = report["congruence"]["spectral"][1]
    assert (three["normal"], three["distance"]) == ([9, -6, 1], pytest.approx(118**-0.5))
    assert len(np.unique(np.array(report["lattice"]) @ three["normal"])) == 15


@pytest.mark.parametrize(("a", "c", "m"), [(137, 187, 256), (25173, 13849, 65536), (75, 0, 65537)])
def test_small_congruential_generators_fail_and_their_cycles_are_found(client, a, c, m):
    report = battery(client, f"lcg(a={a}, c={c}, m={m})")
    assert report["passed"] is False
    assert report["cycle"] == {"length": m if c else m - 1, "start": 0}
    assert report["congruence"]["full_period"] is True


@pytest.mark.parametrize("generator", ["minstd", "lcg(a=4253, c=1, m=16777216)"])
def test_a_lattice_fails_birthday_spacings_with_no_cycle_in_sight(client, generator):
    report = battery(client, generator)
    assert "birthday_spacings" in failures(report)
    assert report["cycle"] is None


@pytest.mark.parametrize("value", [0.0, 0.5, 1.0])
def test_a_generator_that_stands_still_fails(value):
    with np.errstate(all="ignore"):
        assert {"frequency", "short_cycle"} <= failures(verdict_on(np.full(20_000, value)))


def test_each_test_finds_the_fault_that_it_is_for():
    u = np.random.default_rng(1).random(100_000)
    lagged = u.copy()
    lagged[20::40] = u[:-20:40]
    calm = u.copy()
    calm[:6000] = np.sort(u[:6000].reshape(-1, 6)).ravel()
    assert "frequency" in failures(verdict_on(u**1.1))
    assert "autocorrelation" in failures(verdict_on(lagged))
    assert "runs" in failures(verdict_on(calm))
    assert "gaps" in failures(verdict_on(np.repeat(u[:50_000], 2)))
    assert "serial_2d" in failures(verdict_on(np.column_stack([u, u * 7 % 1]).ravel()))


@pytest.mark.parametrize(
    ("n", "seeds"), [(20_000, 150), pytest.param(200_000, 400, marks=pytest.mark.deep)]
)
def test_a_sound_generators_p_values_are_uniform(n, seeds):
    found = [verdict_on(np.random.default_rng(seed).random(n), 0.1) for seed in range(seeds)]
    assert stats.binom.sf(sum(not each["passed"] for each in found) - 1, seeds, 0.1) > FALSE_ALARM
    tests = defaultdict(list)
    for test in (test for each in found for test in each["tests"]):
        tests[test["name"]].append(test)
    # This one is a count, with the mean 16.
    repeats = np.mean([test["statistic"] for test in tests.pop("birthday_spacings")])
    assert repeats == pytest.approx(16, abs=4.9 * 4 / math.sqrt(seeds))
    del tests["short_cycle"]
    for name, each in tests.items():
        assert stats.kstest([test["p_value"] for test in each], "uniform").pvalue > FALSE_ALARM, (
            name
        )


def test_a_cycle_is_found_after_a_lead_in_and_not_in_random_bits():
    rng = np.random.default_rng(1)
    cycle = find_cycle(np.concatenate([rng.random(70), np.tile(rng.random(900), 2)[:1200]]))
    assert (cycle.start, cycle.length) == (70, 900)
    assert find_cycle(rng.integers(2, size=100_000) / 2) is None


def test_the_spectral_test_gives_the_published_lengths():
    # The squared lengths for 16807 mod 2^31 - 1 (Knuth 1998, 3.3.4, table 1).
    found = [sum(x * x for x in each.normal) for each in spectral_test(16807, 0, 2**31 - 1)]
    assert found == [282475250, 408197, 21682, 4439, 895]
    assert all(0.3 < each.merit <= 1 for each in spectral_test(6364136223846793005, 1, 2**64))


@pytest.mark.parametrize("a", [2, 23, 45, 100, 166])
def test_the_spectral_test_agrees_with_exhaustive_search(a):
    for each in spectral_test(a, 1, 251)[:3]:
        reach = range(-18, 19) if each.dimension < 4 else range(-5, 6)
        vectors = np.array(list(itertools.product(reach, repeat=each.dimension)))
        dual = vectors[(vectors @ a ** np.arange(each.dimension) % 251 == 0) & vectors.any(axis=1)]
        assert each.distance**-2 == pytest.approx((dual**2).sum(axis=1).min())


def period_from_one(a, c, m):
    x, steps = (a + c) % m, 1
    while x != 1:
        x, steps = (a * x + c) % m, steps + 1
    return steps


@pytest.mark.parametrize("m", [4, 8, 13, 18, 32, 36])
def test_a_period_is_full_just_when_no_constants_of_its_kind_do_better(m):
    multipliers = [a for a in range(2, m) if math.gcd(a, m) == 1]
    longest = max(period_from_one(a, 0, m) for a in multipliers)
    for a, c in itertools.product(multipliers, range(4)):
        is_full = period_from_one(a, c, m) == (m if c else longest)
        assert congruence_report(Congruence(a, c, m)).full_period is is_full


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [({"n": 999}, "/n"), ({"generator": "randoo"}, "/generator"), ({"offset": 1}, "/offset")],
)
def test_refusals(client, fields, pointer):
    assert pointers(client.post("/diagnostics/generator", json=fields)) == [pointer]
