"""Write the documents that follow from declarations: `python -m tools.generate`."""

import json
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from app.api.application import create_app
from app.engine.catalogue import registry
from app.engine.catalogue.listing import spellings_listed
from app.engine.catalogue.registry import Declaration, Method
from app.settings import Settings

DOCS = Path(__file__).parents[1] / "docs"
_NOTICE = "Generated from the declarations by `make docs`.\n"
# A class of distribution with more names than this has its methods listed once, as general ones.
_MOST_NAMES = 4


def _table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    headings = list(headings)
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(
        "| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines
    )


def _code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def openapi() -> str:
    return json.dumps(create_app(Settings()).openapi(), indent=1, ensure_ascii=False) + "\n"


def _distribution_row(dist: Declaration) -> list[str]:
    params = dist.params.model_fields.items()
    return [
        _code([dist.name, *dist.aliases]),
        ", ".join(f"**{name}**" if field.is_required() else name for name, field in params),
        _code([dist.methods()[0].name]),
        dist.summary,
    ]


def _spellings_rows(dists: Iterable[Declaration]) -> Iterator[list[str]]:
    """Only for those that have more to say than SciPy's own names."""
    for dist in dists:
        listed = spellings_listed(dist)
        aliases = {name: each for name, each in listed["aliases"].items() if each != ["location"]}
        elsewhere = [
            f"{library}: {_code(calls)}"
            for library, calls in listed["libraries"].items()
            if library != "SciPy"
        ]
        if aliases or listed["estimates"] or listed["relatives"] or elsewhere:
            yield [
                _code([dist.name]),
                " or ".join(", ".join(order) for order in listed["positional"]),
                "; ".join(f"{name}: {_code(each)}" for name, each in aliases.items()),
                "; ".join(
                    [*listed["estimates"], *(f"as `{each}`" for each in listed["relatives"])]
                ),
                "; ".join(elsewhere),
            ]


def _method_row(method: Method, dists: str) -> list[str]:
    return [
        dists,
        _code([method.name]),
        f"{method.summary} ({method.source})",
        method.valid,
        method.cost,
        "yes" if method.exact else "no",
        _code(method.options.model_fields),
    ]


def distributions_and_methods() -> str:
    dists = registry.distributions()
    served: dict[Method, list[str]] = {method: [] for method in registry.methods()}
    for dist in dists:
        for method in dist.methods():
            served[method].append(dist.name)
    rows = [
        _method_row(
            method,
            _code(names) if 0 < len(names) <= _MOST_NAMES else f"any {method.dist_type.__name__}",
        )
        for method, names in served.items()
    ]
    return "\n".join(
        [
            "# Catalogue of distributions and methods\n",
            _NOTICE,
            "## Methods\n",
            _table(
                ["Distributions", "Method", "How", "Range", "Cost", "Exact", "Options"],
                sorted(rows),
            ),
            "## Distributions\n",
            "Required parameters are in bold. The default method is that of the distribution's "
            "example: it can depend on the parameters, and never on `n`.\n",
            _table(
                ["Names", "Parameters", "Default method", "Distribution"],
                map(_distribution_row, dists),
            ),
            "## Spellings\n",
            "[Writing a request](requests.md) explains these. `location` is always another name "
            "for `loc`, and SciPy's names take SciPy's arguments in SciPy's order.\n",
            _table(
                ["Name", "Without names", "Other names", "In their place", "In other libraries"],
                _spellings_rows(dists),
            ),
        ]
    )


def settings() -> str:
    rows = []
    for name, field in Settings.model_fields.items():
        default = "" if field.default_factory or field.default in (None, "") else field.default
        shown = default if isinstance(default, str) else f"{default:,}".removesuffix(".0")
        rows.append([f"`VARIATE_{name.upper()}`", shown, field.description or ""])
    rows.append(
        [
            "`VARIATE_CACHE_DIR`",
            "",
            "Where compiled kernels are kept; by default the user's cache folder.",
        ]
    )
    intro = "Settings are environment variables. Write numbers without commas.\n"
    return "\n".join(
        ["# Settings\n", _NOTICE, intro, _table(["Variable", "Default", "Meaning"], rows)]
    )


DOCUMENTS: dict[str, Callable[[], str]] = {
    "openapi.json": openapi,
    "catalogue.md": distributions_and_methods,
    "settings.md": settings,
}

if __name__ == "__main__":
    for file_name, make in DOCUMENTS.items():
        (DOCS / file_name).write_text(make(), encoding="utf-8")
