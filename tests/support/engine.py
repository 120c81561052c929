"""The engine, called directly."""

from app.engine.catalogue.spec import LawSpec
from app.engine.generators.registry import seeded
from app.engine.generators.tally import Tally
from app.engine.requests.draw import Draw
from app.engine.requests.plan import Planner

_PLANNER = Planner()


def plan(law, design="iid", **fields):
    """`law` is a call form, or a law as a request gives it."""
    described = {"distribution": law} if isinstance(law, str) else law
    return _PLANNER.plan(LawSpec.parse(described | fields), design)


def draw(law, n, *, seed=1, stream=0, offset=0, generator=None, tally=None, **fields):
    source = seeded(generator, {}, seed, stream).source
    return Draw(plan(law, **fields), source, n, offset).values(tally=tally)


def cost(law, n, **fields):
    tally = Tally()
    draw(law, n, tally=tally, **fields)
    return tally
