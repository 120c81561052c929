"""The way to draw a template's rows: the fastest that applies."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from app.engine.core.arrays import Array
from app.engine.core.errors import InvalidRequestError, located
from app.engine.core.numbers import smallest
from app.engine.distributions.processes.arma import Arma
from app.engine.distributions.processes.markov_chain import MarkovChain
from app.engine.formulas import Constant, Kind
from app.engine.formulas.constants import constant
from app.engine.models.calls import Slot, Template, slots_in
from app.engine.models.lines import slip
from app.engine.models.row_distributions.adjusted import (
    Adjusted,
    NotZero,
    ProportionalHazards,
    WithZeros,
)
from app.engine.models.row_distributions.base import Arguments, RowDistribution, require
from app.engine.models.row_distributions.by_value import ByValue
from app.engine.models.row_distributions.choices import Categorical, Mixture
from app.engine.models.row_distributions.listed import ItemByItem, Listed, fixed, takes_lists
from app.engine.models.row_distributions.paths import ArmaByRow, ChainByRow, Renewal
from app.engine.models.row_distributions.random_sum import RandomSum
from app.engine.models.row_distributions.truncation import Truncated
from app.engine.models.row_distributions.vectors import Dirichlet, Multinomial, PoissonEvents


def for_rows(template: Template, pilot: Arguments) -> RowDistribution:
    """`pilot` has the arguments of some rows. Only their kinds decide the values that are drawn."""
    if not template.slots:
        whole = fixed(template)
        # As a random sum, its count can take a design's points.
        is_sum = template.declared.name == "compound" and template.truncate is None
        return (_compound(template, pilot) if is_sum else None) or whole
    bounds = template.truncate if isinstance(template.truncate, list) else []
    singles = [each for each in (*bounds, *_per_variate(template)) if isinstance(each, Slot)]
    for slot in singles:
        if pilot.kinds[slot].labels is not None:
            raise slip(slot.piece, "This is text, and a number is needed. Use where(...).")
    if len(singles) == len(template.slots) and not all(pilot.kinds[x].is_single for x in singles):
        return ItemByItem(singles, pilot, lambda flat: for_rows(template, flat))
    if template.truncate is not None:
        return _truncated(template, pilot) or ByValue(template, pilot)
    special = None if template.method or template.options else _SPECIAL.get(template.declared.name)
    if special and (found := special(template, pilot)):
        return found
    return _listed(template, pilot) if takes_lists(template) else ByValue(template, pilot)


def _listed(template: Template, pilot: Arguments) -> RowDistribution:
    found = Listed(template, pilot.take(np.arange(1), template.slots))
    return ByValue(template, pilot) if found.is_slow else found


def _per_variate(template: Template) -> list[Any]:
    return [x for name, x in template.arguments.items() if template.role(name) == "per_variate"]


def _truncated(template: Template, pilot: Arguments) -> RowDistribution | None:
    bounds = template.truncate
    if not isinstance(bounds, list) or len(bounds) != 2 or template.method is not None:
        return None
    if not all(each is None or pilot.is_number(each) for each in bounds):
        return None
    # Inversion needs the functions of a list of distributions, which the quickest way may lack.
    whole = replace(template, truncate=None)
    is_normal = template.declared.name == "normal" and whole.slots and takes_lists(whole)
    base = _listed(whole, pilot) if is_normal else _on_the_line(whole, pilot)
    if base is None:
        return None
    # The columns of a quoted formula take few values, and a bound may take many.
    shares_set_ups = any(slots_in(bounds)) and all(slot.is_quoted for slot in whole.slots)
    return (
        Truncated(template, base, pilot)
        if shares_set_ups or not isinstance(base, ByValue)
        else None
    )


def _on_the_line(part: Any, pilot: Arguments) -> RowDistribution | None:
    """A part that gives single numbers. One that is refused may still do within its whole, as a
    hazard under which some never fail does when it is censored.
    """
    try:
        found = for_rows(part, pilot) if isinstance(part, Template) else None
    except InvalidRequestError:
        return None
    fits = found and found.kind.is_single and not found.kind.labels and not found.columns
    return found if fits else None


def _named(template: Template) -> dict[str, Any]:
    """The arguments by their fields' own names, once the distribution has checked their names."""
    spellings = template.declared.params.spellings()
    return {spellings.get(name, name): each for name, each in template.arguments.items()}


def _checked(template: Template, pilot: Arguments) -> ByValue:
    """Set up for the first row, which checks all that does not vary as it always is."""
    return ByValue(template, pilot.take(np.arange(1), template.slots))


def _categorical(template: Template, pilot: Arguments) -> RowDistribution | None:
    weights, outcomes = map(_named(template).get, ("weights", "values"))
    count = pilot.length(weights)
    if count is None or (any(slots_in(outcomes)) and pilot.length(outcomes) is None):
        return None
    _checked(template, pilot)
    return Categorical(weights, outcomes, count, pilot)


def _mixture(template: Template, pilot: Arguments) -> RowDistribution | None:
    components, weights = map(_named(template).get, ("components", "weights"))
    if not isinstance(components, list) or not all(isinstance(x, Template) for x in components):
        return None
    weights = [1] * len(components) if weights is None else weights
    if pilot.length(weights) != len(components):
        return None
    if isinstance(weights, list) and any(not isinstance(x, Slot) and x < 0 for x in weights):
        return None
    if _checked(template, pilot).columns is not None:
        return None
    return Mixture(weights, [for_rows(each, pilot) for each in components])


def _shifted(template: Template, pilot: Arguments) -> RowDistribution | None:
    """A vector about a row's own mean."""
    arguments = _named(template)
    mean = arguments.get("mean")
    count = pilot.length(mean)
    if count is None or not any(slots_in(mean)) or arguments.keys() - {"mean", "cov", "df"}:
        return None
    base = for_rows(replace(template, arguments=arguments | {"mean": [0] * count}), pilot)
    return Adjusted(base, lambda values, own: values + own.numbers(mean), base.kind)


def _normal(template: Template, pilot: Arguments) -> RowDistribution | None:
    """The commonest line of all is spared the checks and set-up of a list for each block."""
    given = {"mean": 0.0, "sd": 1.0} | _named(template)
    if len(given) > 2 or not all(map(pilot.is_number, given.values())):
        return None
    _checked(template, pilot)

    def scaled(values: Array, own: Arguments) -> Array:
        mean, sd = (own.values[x] if isinstance(x, Slot) else x for x in given.values())
        require(smallest(sd) >= 0, "'sd' must be at least 0.", "sd")
        values *= sd
        values += mean
        return values

    return Adjusted(fixed(replace(template, arguments={})), scaled, Kind())


def _censored(template: Template, pilot: Arguments) -> RowDistribution | None:
    given = _named(template)
    part, low, high = given.get("of"), given.get("low"), given.get("high")
    ends = [-math.inf if low is None else low, math.inf if high is None else high]
    if not all(map(pilot.is_number, ends)):
        return None
    _checked(template, pilot)
    base = _on_the_line(part, pilot)
    if base is None:
        # Censoring keeps hazards in proportion.
        is_plain = isinstance(part, Template) and part.truncate is None
        return _proportional(template, pilot, part) if is_plain else None
    whole = base.kind.whole and all(
        pilot.kinds[x].whole if isinstance(x, Slot) else math.isinf(x) or x % 1 == 0 for x in ends
    )

    def clipped(values: Array, own: Arguments) -> Array:
        least, most = map(own.numbers, ends)
        require(least <= most, "'low' is above 'high'.", "low")
        values = np.asarray(values, np.int64 if whole else np.float64)
        for end, beyond in ((least, values < least), (most, values > most)):
            values[beyond] = end[beyond]
        return values

    return Adjusted(base, clipped, Kind(whole=whole))


def _with_zeros(template: Template, pilot: Arguments) -> RowDistribution | None:
    given = _named(template)
    base = _on_the_line(given.get("of"), pilot) if given.keys() == {"of", "p"} else None
    if base is None or not pilot.is_number(given["p"]):
        return None
    if template.declared.name == "hurdle":
        base = NotZero(base, replace(template, arguments=given | {"p": 0}))
    return WithZeros(base, given["p"])


def _dirichlet(template: Template, pilot: Arguments) -> RowDistribution | None:
    alpha = _named(template).get("alpha")
    _checked(template, pilot)
    count = pilot.length(alpha)
    return None if count is None else Dirichlet(alpha, count)


def _multinomial(template: Template, pilot: Arguments) -> RowDistribution | None:
    trials, chances = map(_named(template).get, ("n", "p"))
    first, count = _checked(template, pilot), pilot.length(chances)
    if count is None or not pilot.is_number(trials):
        return None
    found = Multinomial(trials, chances, count)
    found.warnings = first.warnings
    return found


def _events(template: Template, pilot: Arguments) -> RowDistribution | None:
    given = _named(template)
    if given.keys() != {"rate", "horizon"} or not all(map(pilot.is_number, given.values())):
        return None
    return PoissonEvents(given["rate"], given["horizon"], pilot)


def _renewal(template: Template, pilot: Arguments) -> RowDistribution | None:
    given = _named(template)
    gaps = _on_the_line(given.get("gaps"), pilot)
    if gaps is None or given.keys() != {"gaps", "horizon"} or not pilot.is_number(given["horizon"]):
        return None
    return Renewal(gaps, given["horizon"], _checked(template, pilot).kind)


def _arma(template: Template, pilot: Arguments) -> RowDistribution | None:
    given = _named(template)
    if takes_lists(template) or any(slots_in(given.get("steps"))):
        return None
    first = _checked(template, pilot).first.dist
    is_plain = all(pilot.kinds[slot].ragged is None for slot in template.slots)
    return ArmaByRow(first, given) if isinstance(first, Arma) and is_plain else None


def _chain(template: Template, pilot: Arguments) -> RowDistribution | None:
    transitions = _named(template).get("transitions")
    if len(list(slots_in(transitions))) < len(template.slots):
        return None
    first = _checked(template, pilot).first.dist
    return ChainByRow(first, transitions) if isinstance(first, MarkovChain) else None


def _proportional(
    template: Template, pilot: Arguments, hazard: Template | None = None
) -> RowDistribution | None:
    multiplier = (hazard or template).arguments.get("multiplier")
    if not isinstance(multiplier, Slot) or not pilot.is_number(multiplier):
        return None
    return ProportionalHazards(template, multiplier, pilot)


def _compound(template: Template, pilot: Arguments) -> RowDistribution | None:
    arguments = _named(template)
    count, term, each, names = map(arguments.get, ("count", "of", "each", "constants"))
    if arguments.keys() - {"count", "of", "each", "constants"} or not isinstance(term, Template):
        return None
    if not isinstance(count, Template | Slot | int) or not isinstance(each, str | None):
        return None
    if not isinstance(names, dict | None):
        return None
    if isinstance(count, Template):
        with located("count"):
            count = for_rows(count, pilot)
    with located("of"):
        drawn = for_rows(term, pilot)
    known = {name: _slot_or_constant(name, value) for name, value in (names or {}).items()}
    return RandomSum(count, drawn, term.slots, each, known, pilot)


def _slot_or_constant(name: str, value: Any) -> Slot | Constant:
    try:
        return value if isinstance(value, Slot) else constant(value)
    except ValueError as error:
        raise InvalidRequestError(f"{name!r} {error}.", "constants") from None


_SPECIAL: dict[str, Callable[[Template, Arguments], RowDistribution | None]] = {
    "arma": _arma,
    "categorical": _categorical,
    "censored": _censored,
    "compound": _compound,
    "dirichlet": _dirichlet,
    "from_hazard": _proportional,
    "hurdle": _with_zeros,
    "markov_chain": _chain,
    "mixture": _mixture,
    "multinomial": _multinomial,
    "multivariate_normal": _shifted,
    "multivariate_t": _shifted,
    "normal": _normal,
    "poisson_process": _events,
    "renewal_process": _renewal,
    "zero_inflated": _with_zeros,
}
