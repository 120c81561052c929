"""The methods that the catalogue recommends where a default is slow."""

import pytest

from app.api.catalogue_entries import distribution_entry
from app.engine.catalogue import registry
from app.engine.catalogue.faster_methods import FASTER_METHODS
from tests.support.engine import plan


@pytest.mark.parametrize("name", FASTER_METHODS)
def test_a_recommended_method_serves_the_example_and_is_not_its_default(name):
    declared = registry.find_distribution(name)
    methods = declared.methods()
    faster = distribution_entry(declared, methods)["faster_method"]
    assert faster != methods[0].name
    made = plan({"distribution": name, "params": dict(declared.example)}, method=faster)
    assert not made.warnings
    assert (made.sampler.error_bound or 0) < 1e-9
