"""The engine, called directly."""

from app.engine.draw import Draw
from app.engine.plan import Planner
from app.engine.spec import LawSpec
from app.engine.uniform.generators import seeded
from app.engine.uniform.tally import Tally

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
