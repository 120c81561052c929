"""Fitting arrays as `/fit` does."""

import io

import numpy as np

from app.files.reading.options import Bounds, Hints
from app.files.reading.unpacking import Unpacked
from app.fitting.job import Question, fit_file
from app.fitting.resampling import Bootstrap


def fitted(x, *candidates, resamples=0, window=(-np.inf, np.inf), **columns):
    """`columns` may have `censored` and `upper`."""
    table = np.rec.fromarrays([np.asarray(each, float) for each in (x, *columns.values())])
    table.dtype.names = ("x", *columns)
    file = io.BytesIO()
    np.save(file, table)
    question = Question(
        Hints(column="x", missing="none"),
        list(candidates),
        window=window,
        bootstrap=Bootstrap(0, resamples),
        **{name: name for name in columns},
    )
    return fit_file(Unpacked(file.getvalue()), question, Bounds())


def best(x, *candidates, **options):
    reply = fitted(x, *candidates, **options)
    assert reply.fits, reply.not_fitted
    return reply.fits[0]
