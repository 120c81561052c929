"""Models, drawn directly."""

import numpy as np

from tests.support.engine import draw, plan


def model(*lines, **params):
    return {"distribution": "model", "params": {"lines": list(lines), **params}}


def columns(request, n, **fields):
    """Each column by its name, with labels in place of their codes."""
    described = plan(request).dist.columns
    return {
        name: values if described[name].labels is None else np.array(described[name].labels)[values]
        for name, values in draw(request, n, **fields).columns.items()
    }
