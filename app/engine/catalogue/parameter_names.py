"""From the names that a request uses to a distribution's own. Values are never looked at."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, get_args

from app.engine.catalogue import registry
from app.engine.catalogue.registry import Declaration
from app.engine.catalogue.spellings import Form, percent_named, spellings_of
from app.engine.core.fields import Fields
from app.engine.core.numbers import Number

_GREEK = {
    "\u03b1": "alpha",
    "\u03b2": "beta",
    "\u03b8": "theta",
    "\u03ba": "kappa",
    "\u03bb": "lambda",
    "\u03bc": "mu",
    "\u00b5": "mu",
    "\u03bd": "nu",
    "\u03be": "xi",
    "\u03c3": "sigma",
    "\u03c32": "sigma2",
    "\u03c4": "tau",
}
# These hold for every distribution that has the name on the left and no other use for the alias.
_USUAL_ALIASES = {
    "loc": "location",
    "df": "nu dof degrees_of_freedom",
    "mean": "mu average",
    "sd": "std stdev stddev std_dev standard_deviation sigma",
    "variance": "var sigma2",
    "rate": "lambda lam lambd lambda_",
    "low": "min lower minimum",
    "high": "max upper maximum",
}
# Libraries put these in different places, so only a declared order gives them one.
_PLACELESS = ("loc", "scale", "constants", "points")


@dataclass(frozen=True)
class Names:
    """Every name that a distribution's parameters go by."""

    # Those that its fields take, each with its field.
    own: Mapping[str, str]
    # Those, and the rest, each with the field or the estimate that it stands for.
    every: Mapping[str, str]
    required: tuple[str, ...]
    # The fields that hold numbers, under each of their names.
    numbers: Mapping[str, Number]
    # Those of them that may be infinite.
    unbounded: tuple[str, ...]


@cache
def names_of(name: str) -> Names:
    model, spellings = registry.find_distribution(name).params, spellings_of(name)
    own = model.spellings()
    estimates = {each: each for form in spellings.forms for each in form.takes}
    every = estimates | spellings.renames | own
    for usual, aliases in _USUAL_ALIASES.items():
        if usual in every:
            free = (
                set(aliases.split())
                - every.keys()
                - {*spellings.ambiguous, *spellings.without.split()}
            )
            every |= dict.fromkeys(sorted(free), every[usual])
    required = tuple(field for field, info in model.model_fields.items() if info.is_required())
    numbers = numeric_fields(model)
    unbounded = tuple(each for each, number in numbers.items() if number.infinity)
    return Names(own, every, required, numbers, unbounded)


def numeric_fields(model: type[Fields]) -> dict[str, Number]:
    """The parameters that are numbers or lists of them, under each of their spellings."""

    def marks(annotation: Any) -> list[Any]:
        return [annotation, *(mark for each in get_args(annotation) for mark in marks(each))]

    found = {}
    for spelling, name in model.spellings().items():
        field = model.model_fields[name]
        for mark in [*field.metadata, *marks(field.annotation)]:
            if isinstance(mark, Number):
                found[spelling] = mark
    return found


def in_latin(name: str) -> str:
    return _GREEK.get(name, name)


def usual_order(declared: Declaration) -> tuple[str, ...]:
    """The order where none is declared: the required parameters, then a lone optional one."""
    required = names_of(declared.name).required
    others = [name for name in declared.params.model_fields if name not in (*required, *_PLACELESS)]
    return (*required, *others) if len(others) == 1 else required


@dataclass(frozen=True)
class Named:
    """Arguments under the names of a distribution's fields, or of the estimates of `form`."""

    declared: Declaration
    arguments: dict[str, Any]
    form: Form | None = None

    @property
    def is_complete(self) -> bool:
        settled = self.form.gives if self.form else ()
        required = names_of(self.declared.name).required
        return all(name in self.arguments or name in settled for name in required)


def own_name(declared: Declaration, typed: str) -> str | None:
    every, name = names_of(declared.name).every, in_latin(typed)
    # Single letters differ by case, as SciPy's `n` and `N` do.
    found = every.get(name) or (every.get(name.lower()) if len(name) > 1 else None)
    if found is None and percent_named(name.lower()) is not None:
        takes_them = any(form.percentiles[-1] for form in spellings_of(declared.name).forms)
        return name.lower() if takes_them else None
    return found


def named(declared: Declaration, arguments: Mapping[str, Any]) -> Named | None:
    """None where a name is unknown or ambiguous, or the names don't go together."""
    if next(senses(declared, arguments), None):
        return None
    renamed = {own_name(declared, typed) or "": value for typed, value in arguments.items()}
    if "" in renamed or len(renamed) < len(arguments):
        return None
    own = declared.params.model_fields
    if renamed.keys() <= own.keys():
        return Named(declared, renamed)
    form = next(
        (each for each in spellings_of(declared.name).forms if each.fits(renamed, own)), None
    )
    return Named(declared, renamed, form) if form else None


def family(declared: Declaration) -> list[Declaration]:
    relatives = spellings_of(declared.name).relatives
    return [declared, *map(registry.find_distribution, relatives)]


def named_in_family(declared: Declaration, arguments: Mapping[str, Any]) -> Named | None:
    for member in family(declared):
        found = named(member, arguments)
        if found and (member is declared or found.is_complete):
            return found
    return None


def senses(
    declared: Declaration, arguments: Mapping[str, Any]
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Where the arguments have ambiguous names: each sense in words, with the arguments renamed."""
    for names, meanings in spellings_of(declared.name).ambiguous.items():
        latin = {in_latin(typed): value for typed, value in arguments.items()}
        if all(name in latin for name in names.split()):
            for meant, words in meanings.items():
                renames = dict(zip(names.split(), meant.split(), strict=True))
                renamed = {renames.get(name, name): value for name, value in latin.items()}
                if len(renamed) == len(arguments):
                    yield words, renamed
            return
