"""Parameters from estimates: a mean and a spread, or percentiles. Everything works row by row."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from app.engine.catalogue.spellings import Form, Solved, percent_named
from app.engine.core.arrays import Doubles
from app.engine.core.budget import checkpoint, slow_work_ahead
from app.engine.core.distribution import list_length
from app.engine.core.errors import InvalidRequestError
from app.engine.core.numbers import Number

_NUMBERS = Number(form="either")
# The most by which a solved distribution may miss a percentile, as a share of the nearer tail.
_TOLERANCE = 1e-6


class Percentile(NamedTuple):
    name: str
    p: float
    x: Doubles


@np.errstate(all="ignore")
def solve(form: Form, values: Mapping[str, Any]) -> Solved:
    """`values`, with the estimates replaced by the parameters that meet them."""
    taken = form.taken(values)
    numbers = {
        name: _checked(name, values[name])
        for name in (*taken, *form.reads)
        if name in taken or values.get(name) is not None
    }
    listed = list_length(*numbers.values())
    # One number is worked out as a list of one, so that it gets the same bits as a row does.
    rows: dict[str, Any] = {name: np.full(listed or 1, x) for name, x in numbers.items()}
    if form.percentiles[-1]:
        given = {name: rows.pop(name) for name in taken if name not in form.takes}
        rows["percentiles"] = _ascending(given)
    solved = {}
    for name, value in form.solve(**rows).items():
        if isinstance(value, np.ndarray):
            require(
                np.isfinite(value),
                f"These estimates put {name!r} past the range of a double. Use less extreme ones.",
                taken[-1],
            )
        solved[name] = value.item() if isinstance(value, np.ndarray) and not listed else value
    return solved | {name: value for name, value in values.items() if name not in taken}


def _checked(name: str, value: Any) -> Any:
    try:
        return _NUMBERS.check(value)
    except ValueError as error:
        raise InvalidRequestError(f"{name!r} {error}.", name) from None


def _ascending(given: Mapping[str, Doubles]) -> list[Percentile]:
    found = [Percentile(name, (percent_named(name) or 0) / 100, x) for name, x in given.items()]
    found.sort(key=lambda each: each.p)
    for before, each in zip([None, *found], found, strict=False):
        if not 0 < each.p < 1:
            raise InvalidRequestError(
                f"A percentile is above p0 and below p100, and {each.name!r} is not.", each.name
            )
        if before and before.p == each.p:
            raise InvalidRequestError(
                f"{each.name!r} is another name for {before.name!r}. Give only one.", each.name
            )
        if before:
            said = f"{each.name!r} must be above {before.name!r}, which is {{:.9g}}."
            require(each.x > before.x, said, each.name, before.x)
    return found


def require(holds: Any, message: str, name: str, *shown: Any) -> None:
    """Refuse the first row where `holds` is false, with that row's `shown` in `message`."""
    if not np.all(holds):
        row, size = int(np.argmin(holds)), np.size(holds)
        said = message.format(*(np.broadcast_to(each, size)[row] for each in shown))
        raise InvalidRequestError(said + (f" See index {row}." if size > 1 else ""), name)


def require_above(x: Doubles, least: Any, name: str) -> None:
    require(x > least, f"{name!r} must be above {{:.9g}}, not {{:.9g}}.", name, least, x)


def require_met(found: Doubles, wanted: Percentile) -> None:
    """Check the cdf of a solved distribution at a percentile."""
    require(
        np.abs(found - wanted.p) <= _TOLERANCE * min(wanted.p, 1 - wanted.p),
        "No parameters within the reach of doubles meet these percentiles. Move them further "
        "from the ends of the range, and neither so close together nor so far apart.",
        wanted.name,
    )


class Spread(NamedTuple):
    """A standard deviation, and the name under which it was given."""

    name: str
    sd: Doubles
    mean: Doubles

    def require_between(self, least: Any, most: Any, why: str) -> None:
        """Refuse an sd outside these bounds, and give them in the terms of the request."""

        def as_given(sd: Any) -> Any:
            return {"sd": sd, "variance": sd * sd, "cv": sd / np.abs(self.mean)}[self.name]

        bounds = "above {:.9g}" + (" and below {:.9g}" if np.any(most < np.inf) else "")
        require(
            (self.sd > least) & (self.sd < most),
            f"With a mean of {{:.9g}}, {self.name!r} must be {bounds}: {why}.",
            self.name,
            *(self.mean, as_given(least), as_given(most)),
        )


def by_moments(
    meet: Callable[..., Solved],
    gives: tuple[str, ...],
    reads: tuple[str, ...] = (),
    spreads: tuple[str, ...] = ("sd", "cv", "variance"),
) -> tuple[Form, ...]:
    """The forms of a mean with an sd, a cv or a variance, from `meet(mean, spread, **reads)`."""

    def from_spread(name: str, mean: Doubles, **others: Doubles) -> Solved:
        size = others.pop(name)
        require(size >= 0, f"{name!r} must not be negative.", name)
        if name == "cv":
            require(mean != 0, "'cv' is sd / mean, so 'mean' must not be 0. Give 'sd'.", "mean")
        sd = {"sd": size, "cv": size * np.abs(mean), "variance": np.sqrt(size)}[name]
        return meet(mean, Spread(name, sd, mean), **others)

    return tuple(Form(("mean", name), partial(from_spread, name), gives, reads) for name in spreads)


def by_percentiles(
    count: int, meet: Callable[..., Solved], gives: tuple[str, ...], reads: tuple[str, ...] = ()
) -> Form:
    return Form((), meet, gives, reads, range(count, count + 1))


def line_through(
    percentiles: list[Percentile], quantile: Callable[[float], Any]
) -> tuple[Any, Any]:
    """The shift and the factor that take a standard quantile function through two percentiles."""
    first, second = percentiles
    z = quantile(first.p)
    scale = (second.x - first.x) / (quantile(second.p) - z)
    return first.x - scale * z, scale


def location_scale_forms(
    quantile: Callable[[Any], Any], mean_and_sd: tuple[float, float] | None = None
) -> tuple[Form, ...]:
    """The estimates of a family with `loc` and `scale` alone, from its standard member."""
    gives = ("loc", "scale")

    def through(percentiles: list[Percentile]) -> Solved:
        return dict(zip(gives, line_through(percentiles, quantile), strict=True))

    def from_moments(mean: Doubles, spread: Spread) -> Solved:
        assert mean_and_sd is not None
        spread.require_between(0, np.inf, "the scale is positive")
        scale = spread.sd / mean_and_sd[1]
        return {"loc": mean - scale * mean_and_sd[0], "scale": scale}

    def from_percentile(scale: Doubles, percentiles: list[Percentile]) -> Solved:
        return {"loc": percentiles[0].x - scale * quantile(percentiles[0].p), "scale": scale}

    def from_mean(mean: Doubles, scale: Doubles) -> Solved:
        assert mean_and_sd is not None
        return {"loc": mean - scale * mean_and_sd[0], "scale": scale}

    moments = (*by_moments(from_moments, gives), Form(("mean", "scale"), from_mean, gives))
    return (
        *(moments if mean_and_sd else ()),
        by_percentiles(2, through, gives),
        Form(("scale",), from_percentile, gives, percentiles=range(1, 2)),
    )


def above_origin(percentiles: list[Percentile], loc: Any) -> list[Percentile]:
    """Percentiles measured from where a positive distribution starts."""
    require_above(percentiles[0].x, loc, percentiles[0].name)
    return [each._replace(x=each.x - loc) for each in percentiles]


def root(function: Callable[..., Doubles], low: Any, high: Any, *rows: Doubles) -> Doubles:
    """Each row's root of `function(x, *rows)` in a bracket; NaN where the bracket has none."""
    slow_work_ahead()
    found = elementwise.find_root(function, (low, high), args=rows, callback=lambda _: checkpoint())
    return np.where(found.success, found.x, np.nan)


def variance_form(variance: str, sd: str) -> Form:
    def from_variance(**given: Doubles) -> Solved:
        require(given[variance] >= 0, f"{variance!r} must not be negative.", variance)
        return {sd: np.sqrt(given[variance])}

    return Form((variance,), from_variance, (sd,))


def precision_form(sd: str) -> Form:
    """The reciprocal of the variance, in place of the parameter `sd`."""

    def from_precision(precision: Doubles) -> Solved:
        require_above(precision, 0, "precision")
        return {sd: 1 / np.sqrt(precision)}

    return Form(("precision",), from_precision, (sd,))


# The log of the odds in place of a chance, and the log of a mean in place of the mean.
LOGITS = Form(("logits",), lambda logits: {"p": special.expit(logits)}, ("p",))
LOG_MEAN = Form(("log_mean",), lambda log_mean: {"mean": np.exp(log_mean)}, ("mean",))
