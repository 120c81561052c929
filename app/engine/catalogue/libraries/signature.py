"""A function of another library, and what a call of it means here."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from app.engine.catalogue.meanings import Meaning, request_field
from app.engine.catalogue.parameter_names import in_latin
from app.engine.core.call_form import Call

# From the library's arguments to our parameters; under the key "distribution", another of ours.
Convert: TypeAlias = Callable[..., dict[str, Any]]
# A row of a library's table: our distribution, the library's arguments, and perhaps a conversion.
Row: TypeAlias = tuple[str, str] | tuple[str, str, Convert]


@dataclass(frozen=True)
class Signature:
    library: str
    name: str
    distribution: str
    # In the library's order. `a:shape` is its `a` and our `shape`. `size:#size` is the sample size,
    # `x!` must be given, and those after `*` go only by name.
    arguments: str
    convert: Convert | None = None
    # Whether a call with only this meaning is taken as it stands, rather than suggested.
    certain: bool = True

    @property
    def usage(self) -> str:
        names = (each.split(":")[0].rstrip("!") for each in self.arguments.split())
        return f"{self.name}({', '.join(name for name in names if name != '*')})"

    def read(self, call: Call, own_keywords: bool) -> Meaning | None:
        """None where the call does not fit. With `own_keywords`, named arguments keep our sense."""
        ours, needed = {}, []
        for each in self.arguments.split():
            theirs, _, name = each.rstrip("!").partition(":")
            ours[theirs] = name or theirs
            needed += [ours[theirs]] * each.endswith("!")
        places = [*ours.values(), "*"]
        if len(call.positional) > places.index("*"):
            return None
        given, others = dict(zip(places, call.positional, strict=False)), dict[str, Any]()
        for typed, value in call.named.items():
            name = "" if own_keywords else ours.get(in_latin(typed), "")
            if (name or typed) in given and (name or self.convert is None):
                return None
            (given if name else others)[name or typed] = value
        if any(name not in given and not (own_keywords and others) for name in needed):
            return None
        return self._meaning(given, others)

    def _meaning(self, given: dict[str, Any], others: Mapping[str, Any]) -> Meaning | None:
        fields: dict[str, Any] = {}
        for name in [name for name in given if name.startswith("#")]:
            fields |= request_field(name[1:], given.pop(name))
        if isinstance(size := fields.get("n", 1), float) and not size.is_integer():
            return None
        arguments: dict[str, Any] | None = given
        if self.convert is not None:
            try:
                arguments = self.convert(**given)
            except (TypeError, ValueError, ArithmeticError):
                # With numbers the call is at fault. With formulas it is still a reading.
                if all(isinstance(value, int | float) for value in given.values()):
                    return None
                arguments = None
        name = self.distribution
        if arguments is not None:
            name = arguments.pop("distribution", name)
            fields |= arguments.pop("fields", {})
            if arguments.keys() & others.keys():
                return None
            arguments |= others
        return Meaning(name, arguments, "", (self.library,), fields, self.certain)


def signatures(
    library: str, table: Mapping[str, Row], around: str = "{}", *, certain: bool = True
) -> list[Signature]:
    """A library's table. `around` adds the arguments that all its functions take.

    A key may have several names, and a name may recur with `/2` after it, for a second signature.
    """
    found = []
    for names, row in table.items():
        convert = row[2] if len(row) == 3 else None
        for name in names.split():
            plain, arguments = name.split("/")[0], around.format(row[1])
            found.append(Signature(library, plain, row[0], arguments, convert, certain))
    return found


def from_zero(**arguments: Any) -> dict[str, Any]:
    """A geometric distribution that counts the failures."""
    return arguments | {"loc": -1}


def from_one(weights: list[float]) -> dict[str, Any]:
    """A categorical distribution whose outcomes are 1, 2, ..."""
    return {"weights": weights, "values": list(range(1, len(_listed(weights)) + 1))}


def softmax(logits: list[float]) -> list[float]:
    """Weights in proportion to the exponentials."""
    top = max(_listed(logits))
    return [math.exp(each - top) for each in logits]


def _listed(items: Any) -> list[Any]:
    if not isinstance(items, list):
        raise TypeError("not a list")
    return items


def below(low: Any, high: Any = None, endpoint: bool = False) -> dict[str, Any]:
    """Integers up to but not including `high`, where a lone argument is the upper end."""
    ends = {"low": 0, "high": low} if high is None else {"low": low, "high": high}
    return ends | ({"distribution": "discrete_uniform"} if endpoint is True else {})


def mode_last(low: Any, high: Any, mode: Any = None) -> dict[str, Any]:
    """A triangular distribution, whose mode is midway unless it is given."""
    return {"low": low, "mode": (low + high) / 2 if mode is None else mode, "high": high}


def shuffled(x: Any) -> dict[str, Any]:
    return {"values" if isinstance(x, list) else "size": x}


def chosen(items: Any, first: int, size: Any, replace: Any, weights: Any) -> dict[str, Any]:
    """Draws from a list, or from as many integers as `items` says, which count from `first`."""
    weighted = {} if weights is None else {"weights": weights}
    if replace:
        fields = {"fields": request_field("size", size)}
        if isinstance(items, list):
            equal = {"weights": [1] * len(items)}
            return {"distribution": "categorical", "values": items} | equal | weighted | fields
        if weights is None:
            ends = {"low": first, "high": items + first - 1}
            return {"distribution": "discrete_uniform"} | ends | fields
        return {"distribution": "categorical"} | (from_one(weights) if first else weighted) | fields
    if first and not isinstance(items, list):
        items = counted(1, items)
    if size is None and weights is None:
        return {"distribution": "permutation"} | shuffled(items)
    return {"distribution": "subset", "k": size or len(items)} | shuffled(items) | weighted


def counted(first: int, last: int) -> list[int]:
    if not 0 <= last - first < 10_000:
        raise ValueError("too long a list to write out")
    return list(range(first, last + 1))
