"""Every continuous name in `scipy.stats` that has no class of its own, with SciPy's parameters."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, Field, create_model
from scipy import stats
from scipy.stats._distr_params import distcont

from app.engine.catalogue import Distribution, declare
from app.engine.distributions.named.continuous import Named, named
from app.engine.errors import InvalidRequestError
from app.engine.fields import also
from app.engine.law import list_length
from app.engine.numbers import Number, PerVariate
from app.engine.parameters import LocationScale

_OWN_CLASSES = {
    *("beta", "cauchy", "chi2", "erlang", "expon", "gamma", "kstwobign", "laplace"),
    *("levy_stable", "lognorm", "norm", "t", "uniform"),
}
_ALIASES = {
    "betaprime": ["inverted_beta"],
    "f": ["fisher_f", "snedecor_f"],
    "fatiguelife": ["birnbaum_saunders"],
    "fisk": ["log_logistic"],
    "foldnorm": ["folded_normal"],
    "gennorm": ["generalized_normal"],
    "genpareto": ["generalized_pareto"],
    "gumbel_r": ["gumbel"],
    "halfnorm": ["half_normal"],
    "ncf": ["noncentral_f"],
    "nct": ["noncentral_t"],
    "ncx2": ["noncentral_chi_squared", "noncentral_chi_square"],
    "rice": ["rician"],
    "skewnorm": ["skew_normal"],
}
_OTHER_SPELLINGS = {
    ("f", "dfn"): ["df1"],
    ("f", "dfd"): ["df2"],
    ("loguniform", "a"): ["low"],
    ("loguniform", "b"): ["high"],
    ("pareto", "b"): ["shape", "alpha"],
}
# What SciPy asks of shapes beyond the range of each.
_CONDITIONS: dict[str, tuple[str, Callable[..., Any]]] = {
    "gengamma": ("c != 0", lambda a, c: c != 0),
    "genhyperbolic": (
        "|b| < a, or |b| = a with p < 0",
        lambda p, a, b: (abs(b) < a) | ((abs(b) == a) & (p < 0)),
    ),
    "loguniform": ("a < b", lambda a, b: a < b),
    "norminvgauss": ("|b| < a", lambda a, b: abs(b) < a),
    "reciprocal": ("a < b", lambda a, b: a < b),
    "trapezoid": ("c <= d", lambda c, d: c <= d),
    "truncnorm": ("a < b, both in standard deviations from `loc`", lambda a, b: a < b),
    "truncpareto": ("b != 0", lambda b, c: b != 0),
    "truncweibull_min": ("a < b", lambda c, a, b: a < b),
}


class _Deferred(LocationScale):
    # A hundred validators would slow every start, and a process uses few of them.
    model_config = ConfigDict(defer_build=True)


def _shape_field(family: Any, shape: Any) -> tuple[Any, Any]:
    (low, high), (closed_low, closed_high) = shape.endpoints, shape.inclusive
    bounds: dict[str, Any] = {}
    if math.isfinite(low):
        bounds["minimum" if closed_low else "above"] = low
    if math.isfinite(high):
        bounds["maximum" if closed_high else "below"] = high
    if shape.integrality:
        bounds |= {"whole": True, "maximum": 2**53}
    spellings = _OTHER_SPELLINGS.get((family.name, shape.name), [])
    field = Field(
        description=f"The shape `{shape.name}` of `scipy.stats.{family.name}`.",
        validation_alias=also(shape.name, *spellings) if spellings else None,
    )
    return Annotated[PerVariate, Number(form="either", **bounds)], field


def _declare(family: Any, example: Mapping[str, Any]) -> None:
    fields: dict[str, Any] = {
        each.name: _shape_field(family, each) for each in family._shape_info()
    }
    condition, holds = _CONDITIONS.get(family.name, ("", None))

    def build(params: LocationScale) -> Named:
        shapes = tuple(getattr(params, name) * 1.0 for name in fields)
        list_length(*shapes)
        if holds and not np.all(holds(*shapes)):
            raise InvalidRequestError(f"The shapes must have {condition}.", list(fields)[-1])
        return named(family, shapes, params.loc, params.scale)

    summary = f"The law `scipy.stats.{family.name}`" + (
        f", with {condition}." if condition else "."
    )
    model = create_model(f"{family.name}_params", __base__=_Deferred, **fields)
    aliases = tuple(_ALIASES.get(family.name, ()))
    kind = type(named(family, tuple(example.values())))
    declare(Distribution(family.name, summary, model, build, kind, example, aliases, quick=True))


for _name, _shapes in dict(reversed(distcont)).items():
    if _name not in _OWN_CLASSES:
        _family = getattr(stats, _name)
        _names = [shape.name for shape in _family._shape_info()]
        _declare(_family, {name: round(x, 2) for name, x in zip(_names, _shapes, strict=True)})
