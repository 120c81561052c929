"""The values that seeds are promised to give."""

import json
from pathlib import Path

import numpy as np

from app.engine.core.arrays import Ragged, Table
from app.engine.generators.registry import seeded
from app.engine.requests.draw import Draw
from tests.support.engine import plan

PINS = Path(__file__).parents[1] / "pinned_values.jsonl"
_DISTRIBUTION_FIELDS = ("distribution", "params", "truncate", "method", "options")
# Far enough in for rejections to have happened.
_DRAWN = 200


def stored():
    return [json.loads(line) for line in PINS.read_text().splitlines()]


def planned(request):
    dist = {name: request[name] for name in _DISTRIBUTION_FIELDS if name in request}
    return plan(dist, request.get("design", "iid"))


def observed(request):
    """The method that is used, and numbers from the start and the end of a short sample."""
    constants = request.get("generator_params", {})
    source = seeded(request.get("generator"), constants, 20_261, request.get("stream", 0)).source
    values = Draw(planned(request), source, request.get("n", _DRAWN)).values()
    columns = values.columns.values() if isinstance(values, Table) else [values]
    arrays = [each.items if isinstance(each, Ragged) else each for each in columns]
    numbers = [number for each in arrays for number in np.ravel(each).tolist()]
    return {"method": planned(request).method.name, "values": numbers[:3] + numbers[-3:]}
