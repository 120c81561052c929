"""The families to try: those that the user names, or those that suit the data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from app.engine.catalogue import registry
from app.engine.catalogue.binding import bind
from app.engine.catalogue.fits import Family, families, family_for
from app.engine.catalogue.parameter_names import own_name
from app.engine.core.call_form import call_text, parse_call
from app.engine.core.errors import InvalidRequestError, located
from app.engine.core.names import quoted
from app.fitting.estimation import UnfittableError
from app.fitting.observations import EVERYWHERE, Observations

# With fewer values, three parameters can follow any accident of the sample.
_LEAST_FOR_THREE = 10


@dataclass(frozen=True)
class Candidate:
    # As the user wrote it.
    text: str
    # None for a distribution that has no fit.
    family: Family | None
    held: Mapping[str, float] = field(default_factory=dict)
    # A held `loc` or `scale` that the family's own formulas lack. It is applied to the data.
    placement: Mapping[str, float] = field(default_factory=dict)

    def standardised(self, seen: Observations) -> Observations:
        if not self.placement:
            return seen
        loc, scale = self.placement.get("loc", 0.0), self.placement.get("scale", 1.0)
        bottom, top = ((end - loc) / scale for end in seen.window)
        return Observations((seen.low - loc) / scale, (seen.high - loc) / scale, (bottom, top))


def named_candidates(texts: list[str]) -> list[Candidate]:
    with located("candidates"):
        return [_named(text) for text in dict.fromkeys(x for each in texts for x in _split(each))]


def _split(text: str) -> list[str]:
    """People also list candidates with commas."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == "," and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part.strip()]


def _named(text: str) -> Candidate:
    call = parse_call(text)
    declared = registry.find_distribution(call.name)
    family = family_for(declared)
    if family is None:
        return Candidate(text, None)
    arguments = call.named
    if call.positional:
        arguments = bind(call).arguments
    held: dict[str, float] = {}
    placement: dict[str, float] = {}
    for typed, value in arguments.items():
        name, number = _held(family, declared, typed, value)
        into = held if name in family.parameters else placement
        if name in into:
            raise InvalidRequestError(f"{quoted(text)} holds {name!r} twice. Give it once.")
        into[name] = number
    return Candidate(text, family, held, placement)


def _held(
    family: Family, declared: registry.Declaration, typed: str, value: Any
) -> tuple[str, float]:
    if type(value) not in (int, float) or not abs(value) < 1e308:
        raise InvalidRequestError(f"Hold {quoted(typed)} at a finite number, not {quoted(value)}.")
    own = registry.find_distribution(family.name)
    name, number = own_name(declared, typed) or typed, float(value)
    if name not in (*family.parameters, *family.conversions):
        name = own_name(own, name) or name
    if name in family.conversions:
        name, convert = family.conversions[name]
        with np.errstate(all="ignore"):
            number = float(convert(np.float64(number)))
    places = {"loc", "scale"} if family.support == (0, 1) else {"loc"}
    if name not in family.parameters and name not in places & own.params.model_fields.keys():
        known = ", ".join(dict.fromkeys([*family.parameters, *family.conversions]))
        raise InvalidRequestError(
            f"{quoted(typed)} can't be held in a fit of {family.name}. These can: {known}."
        )
    kind = family.parameters[name].kind if name in family.parameters else name
    allowed, wanted = {
        "positive": (0 < number < math.inf, "above 0"),
        "scale": (number > 0, "above 0"),
        "probability": (0 < number < 1, "between 0 and 1"),
        "trials": (number >= 1 and number.is_integer(), "a whole number from 1"),
        "loc": (number.is_integer() or not family.counts, "a whole number"),
    }.get(kind, (math.isfinite(number), "in range"))
    if not allowed:
        raise InvalidRequestError(f"{quoted(typed)} must be {wanted}, not {quoted(value)}.")
    return name, number


def default_candidates(seen: Observations, *, counts: bool) -> list[Candidate]:
    """Those of one kind that have room for the data's range."""
    found = []
    for family in families():
        is_common = family.default_from is not None and len(seen) >= family.default_from
        if is_common and family.counts == counts and _closed_form_holds(family, seen):
            candidates = [Candidate(family.name, family)]
            # A count that starts at 1 here starts at 0 elsewhere.
            if counts and family.support[0] == 1 and seen.high.min() == 0:
                shift = {"loc": -1}
                candidates = [Candidate(call_text(family.name, shift), family, {}, shift)]
            found += [each for each in candidates if not _outside(family, each.standardised(seen))]
    return found


def _closed_form_holds(family: Family, seen: Observations) -> bool:
    """Whether the family's estimates in closed form, if it has any, hold for such data."""
    if not family.has_closed_form:
        return True
    if family.closed_form_is_general:
        return not seen.has_bounds or seen.is_right_censored
    return not seen.has_bounds and seen.window == EVERYWHERE


def _outside(family: Family, seen: Observations) -> str | None:
    low, high = family.support
    if seen.high.min() < low:
        return f"it has no values under {low:g}, and the data have {seen.high.min():g}"
    if seen.low.max() > high:
        return f"it has no values over {high:g}, and the data have {seen.low.max():g}"
    return None


def checked(candidate: Candidate, seen: Observations) -> tuple[Family, Observations]:
    """The family and the data in its own terms, unless it plainly can't be fitted to them."""
    family = candidate.family
    if family is None:
        known = ", ".join(each.name for each in families())
        raise UnfittableError(f"it is not one of the families that can be fitted: {known}")
    seen = candidate.standardised(seen)
    if family.counts and not seen.are_whole:
        raise UnfittableError("it gives whole numbers, and the data have fractions")
    if reason := _outside(family, seen):
        moved = ", once `loc` and `scale` are taken out" if candidate.placement else ""
        raise UnfittableError(reason + moved)
    if not _closed_form_holds(family, seen):
        raise UnfittableError("its fit is not available for censored or truncated data")
    free = len(family.parameters) - len(candidate.held)
    least = _LEAST_FOR_THREE if free > 2 else free + 1
    informative = int(np.count_nonzero(seen.is_exact)) if seen.is_right_censored else len(seen)
    if len(seen) < least or informative < free:
        raise UnfittableError(f"its {free} parameters need at least {least} values that are seen")
    return family, seen
