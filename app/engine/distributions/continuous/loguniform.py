"""The log-uniform distribution, also called the reciprocal."""

from scipy import stats

from app.engine.distributions.scipy_adapter.declaration import declare_family

_ORDERED = ("a < b", lambda a, b: a < b)

declare_family(
    stats.loguniform,
    "A value from `a` to `b` whose logarithm is uniform.",
    spellings={"a": ["low"], "b": ["high"]},
    condition=_ORDERED,
)
declare_family(
    stats.reciprocal,
    "The same as `loguniform`: density proportional to 1 / x, from `a` to `b`.",
    condition=_ORDERED,
)
