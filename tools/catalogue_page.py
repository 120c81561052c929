"""The manual's catalogue of distributions and methods, written from their declarations."""

from collections.abc import Iterator

from app.commands.listing import kind_of
from app.engine.catalogue import registry
from app.engine.catalogue.faster_methods import FASTER_METHODS
from app.engine.catalogue.listing import spellings_listed
from app.engine.catalogue.registry import Declaration, Method
from app.engine.core.names import folded
from tools.markdown import NOTICE, code, table

_INTRO = """\
# Catalogue

This page lists every distribution, with the everyday ones first, and then every sampling method. To
draw from one, write its name with its parameters:

```http
POST /sample

{"distribution": "weibull(shape=1.5, scale=1000)", "n": 5}
```

- Required parameters are in **bold**, and their other names follow in brackets. You can
  [leave the names out](requests.md#the-call-form) where libraries agree on the order.
- `scale` multiplies each value, and `loc` (or `location`) is then added to it. A description is for
  a `scale` of 1 and a `loc` of 0, unless it names them.
- "Or give" lists the [estimates](requests.md#estimates-in-place-of-parameters) that can take the
  parameters' place.
- "Elsewhere" lists its other names in R, NumPy, BUGS and other libraries. Such a call is either
  accepted or [translated for you](requests.md#suggestions). A name from `scipy.stats` takes SciPy's
  parameters. [This table](requests.md#if-you-come-from-numpy-scipy-or-r) has the usual traps.

`GET /distributions/{name}` gives more: each parameter's meaning and range, each library's order of
arguments, the methods with the default first, and a request that works.
"""
_METHODS_INTRO = """\
## Methods

A method is an algorithm that draws a distribution's values. You need not choose one: see
[Methods](methods.md) for when you might. A method is exact unless it is marked as approximate, and
its cost is for one value. The methods `numpy` and `numpy_legacy` give
[NumPy's own values](generators.md#other-systems-variates).
"""
_EVERYDAY = {
    "Everyday amounts": """normal uniform lognormal exponential gamma beta weibull triangular pert
        metalog student_t chi_squared pareto logistic laplace cauchy""",
    "Everyday counts and choices": """bernoulli binomial poisson negative_binomial geometric
        hypergeometric discrete_uniform categorical zipf""",
}
# The rest are grouped by their kind, as in `variate list`.
_GROUP_OF_KIND = {
    "custom": "From your own formula or data",
    "model": "Models and combinations",
    "combined": "Models and combinations",
    "multivariate": "Vectors and matrices",
    "process": "Paths and event times",
    "discrete": "More counts",
    "continuous": "More amounts",
}
# A method that serves more distributions than this says whom it serves in words.
_MOST_NAMES = 4
# Those words, by the class that the method is declared for.
_SERVED = {
    "Continuous": "Any continuous",
    "Discrete": "Any discrete",
    "Constructed": "Counts that can be built from simpler variates",
    "Transformed": "Continuous families that can be built from simpler variates",
    "ScipyFamily": "SciPy's continuous families",
    "FirstEvents": "`poisson_process` with `events`",
    "NormalInBox": "`multivariate_normal` with bounds",
    "Smoothed": "`empirical` with `smooth`",
    "SortedSample": "`order_statistic` with no `rank`",
    "Truncated": "Any truncated distribution of single numbers",
    "TruncatedByCdf": "A truncated distribution with both a density and atoms",
    "TruncatedMixture": "A truncated `mixture`",
    "TruncatedNormal": "A truncated `normal`",
}


def _groups() -> dict[str, list[Declaration]]:
    groups = {
        title: [registry.find_distribution(name) for name in names.split()]
        for title, names in _EVERYDAY.items()
    }
    everyday = {dist.name for dists in groups.values() for dist in dists}
    groups |= {title: [] for title in _GROUP_OF_KIND.values()}
    for dist in registry.distributions():
        if dist.name not in everyday:
            groups[_GROUP_OF_KIND[kind_of(dist)]].append(dist)
    return groups


def _parameters(dist: Declaration) -> str:
    listed, fields = spellings_listed(dist), dist.params.model_fields
    in_order = [name for name in listed["positional"][0] if name in fields]
    shifts_last = sorted(fields, key=lambda name: name in ("loc", "scale"))
    described = []
    for name in dict.fromkeys([*in_order, *shifts_last]):
        others = [each for each in listed["aliases"].get(name, []) if each != "location"]
        shown = f"**{name}**" if fields[name].is_required() else name
        described.append(f"{shown} ({', '.join(others)})" if others else shown)
    instead = [*listed["estimates"], *(f"those of `{each}`" for each in listed["relatives"])]
    return ", ".join(described) + (f". Or give {'; '.join(instead)}." if instead else "")


def _names_elsewhere(dist: Declaration) -> list[str]:
    """Without any name that has a row of its own, where it may mean something else."""
    seen, found = {folded(name) for name in registry.all_names()}, []
    for calls in spellings_listed(dist)["libraries"].values():
        for name in (call.partition("(")[0] for call in calls):
            if folded(name) not in seen:
                seen.add(folded(name))
                found.append(name)
    return found


def _distribution_row(dist: Declaration) -> list[str]:
    elsewhere = _names_elsewhere(dist)
    return [
        code([dist.name, *dist.aliases]),
        dist.summary + (f" Elsewhere: {code(elsewhere)}." if elsewhere else ""),
        _parameters(dist),
    ]


def _whom_it_serves(method: Method, names: list[str]) -> str:
    """`names` are the distributions whose examples it serves."""
    kind = method.dist_type
    if kind.__name__ in _SERVED and not 0 < len(names) <= _MOST_NAMES:
        return _SERVED[kind.__name__]
    if names:
        return code(names)
    # A special case is declared in the file or the folder of its distribution.
    for part in reversed(kind.__module__.split(".")):
        if dist := registry.declared_as(part):
            return f"`{dist.name}`, in a special case"
    raise LookupError(f"Say in _SERVED whom the methods of {kind.__name__} serve.")


def _method_row(method: Method, names: list[str]) -> list[str]:
    served = _whom_it_serves(method, names)
    options = code(method.options.model_fields)
    return [
        served,
        code([method.name]) + ("" if method.exact else " (approximate)"),
        f"{method.summary} ({method.source})" + (f" Options: {options}." if options else ""),
        "" if method.valid == "all parameters" else method.valid,
        method.cost,
    ]


def _faster_methods() -> Iterator[str]:
    for method in sorted(set(FASTER_METHODS.values())):
        names = sorted(name for name, faster in FASTER_METHODS.items() if faster == method)
        yield f"For large samples, `{method}` is faster than the default of {code(names)}.\n"


def _method_tables() -> Iterator[str]:
    served: dict[Method, list[str]] = {method: [] for method in registry.methods()}
    for dist in registry.distributions():
        for method in dist.methods():
            served[method].append(dist.name)
    rows = sorted(
        _method_row(method, names)
        for method, names in served.items()
        if method.name not in ("numpy", "numpy_legacy")
    )
    for title, is_named in (("General methods", False), ("Methods for one distribution", True)):
        yield f"### {title}\n"
        yield table(
            ["Distribution", "Method", "How it works", "Only for", "Cost"],
            (row for row in rows if row[0].startswith("`") == is_named),
        )


def catalogue_page() -> str:
    groups = _groups()
    contents = (f"[{title}](#{title.lower().replace(' ', '-')})" for title in (*groups, "Methods"))
    parts = [_INTRO, " · ".join(contents) + "\n"]
    for title, dists in groups.items():
        rows = map(_distribution_row, dists)
        parts += [f"## {title}\n", table(["Names", "What it is", "Parameters"], rows)]
    return "\n".join([*parts, _METHODS_INTRO, *_faster_methods(), *_method_tables(), NOTICE])
