"""Declaring a continuous family of `scipy.stats` in one call."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, Field, create_model
from scipy.stats._distr_params import distcont

from app.engine.catalogue.registry import Declaration, declare
from app.engine.core.distribution import list_length
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import also
from app.engine.core.numbers import AS_GOOD_AS_INFINITE, Number, PerVariate
from app.engine.core.parameters import LocationScale
from app.engine.distributions.scipy_adapter.adapter import TRANSFORMATIONS, ScipyFamily, named
from app.engine.distributions.scipy_adapter.shape_meanings import meaning

_EXAMPLES = dict(reversed(distcont))


class _Deferred(LocationScale):
    # A hundred validators would slow every start, and a process uses few of them.
    model_config = ConfigDict(defer_build=True)


def _shape_field(
    family: Any, shape: Any, spellings: Sequence[str], infinity: float | None
) -> tuple[Any, Any]:
    (low, high), (closed_low, closed_high) = shape.endpoints, shape.inclusive
    bounds: dict[str, Any] = {}
    if math.isfinite(low):
        bounds["minimum" if closed_low else "above"] = low
    if math.isfinite(high):
        bounds["maximum" if closed_high else "below"] = high
    if shape.integrality:
        bounds |= {"whole": True, "maximum": 2**53}
    field = Field(
        description=meaning(family.name, shape.name) + (" It may be `inf`." if infinity else ""),
        validation_alias=also(shape.name, *spellings) if spellings else None,
    )
    return Annotated[PerVariate, Number(form="either", infinity=infinity, **bounds)], field


def declare_family(
    family: Any,
    summary: str,
    *,
    aliases: Sequence[str] = (),
    spellings: Mapping[str, Sequence[str]] | None = None,
    condition: tuple[str, Callable[..., Any]] | None = None,
    transformation: Callable[..., Any] | None = None,
    unbounded: Sequence[str] = (),
    open_ends: Sequence[str] = (),
) -> None:
    """Declare a family under SciPy's name, with SciPy's shapes, `loc` and `scale`.

    `summary` tells users what it is, for `loc` 0 and `scale` 1 unless it names them.
    `spellings` has other names for the shapes. `condition` is what the shapes must meet together,
    in words and as a test. `transformation(lanes, *shapes)` draws the standard form exactly.
    `unbounded` are degrees of freedom that may be infinite, and `open_ends` are bounds that may be.
    """
    infinities = dict.fromkeys(unbounded, AS_GOOD_AS_INFINITE) | dict.fromkeys(open_ends, math.inf)
    fields: dict[str, Any] = {
        each.name: _shape_field(
            family, each, (spellings or {}).get(each.name, ()), infinities.get(each.name)
        )
        for each in family._shape_info()
    }
    example = {name: round(x, 2) for name, x in zip(fields, _EXAMPLES[family.name], strict=True)}
    said, holds = condition or ("", None)
    if transformation is not None:
        TRANSFORMATIONS[family.name] = transformation

    def build(params: LocationScale) -> ScipyFamily:
        shapes = tuple(getattr(params, name) * 1.0 for name in fields)
        list_length(*shapes)
        if holds and not np.all(holds(*shapes)):
            raise InvalidRequestError(f"The shapes must have {said}.", list(fields)[-1])
        return named(family, shapes, params.loc, params.scale)

    summary += f" It needs {said}." if said else ""
    model = create_model(f"{family.name}_params", __base__=_Deferred, **fields)
    kind = type(named(family, tuple(example.values())))
    declare(
        Declaration(family.name, summary, model, build, kind, example, tuple(aliases), quick=True)
    )
