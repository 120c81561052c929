"""The engine, called directly."""

from app.engine.catalogue.spec import DistributionSpec
from app.engine.generators.registry import seeded
from app.engine.generators.tally import Tally
from app.engine.requests.draw import Draw
from app.engine.requests.plan import Planner

_PLANNER = Planner()


def plan(dist, design="iid", **fields):
    """`dist` is a call form, or a distribution as a request gives it."""
    described = {"distribution": dist} if isinstance(dist, str) else dist
    return _PLANNER.plan(DistributionSpec.parse(described | fields), design)


def draw(dist, n, *, seed=1, stream=0, offset=0, generator=None, tally=None, **fields):
    source = seeded(generator, {}, seed, stream).source
    return Draw(plan(dist, **fields), source, n, offset).values(tally=tally)


def cost(dist, n, **fields):
    tally = Tally()
    draw(dist, n, tally=tally, **fields)
    return tally
