"""What a server does before it says that it is ready."""

from app.engine.catalogue.spec import DistributionSpec
from app.engine.generators.registry import seeded
from app.engine.kernels.loading import schedule
from app.engine.requests.draw import Draw
from app.engine.requests.plan import Planner


def warm_up(cores: int) -> None:
    """Load the kernels. If they must be compiled, wait only until a sample has been drawn."""
    schedule.prepare_in_background(cores, first=_draw_a_sample)


def _draw_a_sample() -> None:
    plan = Planner().plan(DistributionSpec.parse({"distribution": "normal"}))
    Draw(plan, seeded(None, {}, 0, 0).source, 1).values()
