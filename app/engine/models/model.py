"""`model`: rows of a table whose columns are drawn or computed from one another."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator

from app.engine.bases.column import Column
from app.engine.catalogue.nesting import magnified_warnings, total_error
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Sampler
from app.engine.core.arrays import Table
from app.engine.core.budget import allow_seconds
from app.engine.core.distribution import Distribution
from app.engine.core.errors import InvalidRequestError, UnknownNameError, located
from app.engine.core.fields import Fields
from app.engine.core.names import quoted
from app.engine.formulas import ListConstants
from app.engine.generators.lanes import Lanes
from app.engine.models.building import Builder
from app.engine.models.conditions import Conditioned
from app.engine.models.correlation import Quantile
from app.engine.models.evaluation import Evaluator
from app.engine.models.graph import in_order
from app.engine.models.lines import statements
from app.engine.models.parts import DrawnInParts, NamedPoints
from app.engine.models.reading import Outline
from app.engine.models.row_distributions.base import Fixed
from app.engine.models.steps import Drawn, Step, Streams

_SECONDS_A_LINE = 0.005


class Model(DrawnInParts):
    columns: dict[str, Distribution]

    def __init__(self, outline: Outline, outputs: Sequence[str]) -> None:
        built = Builder(outline, outputs)
        self._uses, self._kinds, self.warnings = built.uses, built.kinds, tuple(built.warnings)
        self._steps = built.steps | {x: each for each in built.conditioned for x in each.makes}
        # Each step that is under a condition, with the chance that the condition holds.
        self._chances = {step: each.chance for each in built.conditioned for step in each.steps}
        self.columns = {name: self._column(name, built.steps[name]) for name in outputs}
        self.evaluator = self.evaluator_of(outputs)
        chances = [each.chance for each in built.conditioned]
        self.details = {"columns": list(outputs)} | (
            {"estimated_acceptance": float(np.prod(chances))} if chances else {}
        )

    def _column(self, name: str, step: Step) -> Distribution:
        """The line's own distribution, where the column has just that."""
        if len(self._kinds[name].shape) > 2 and step.line is not None:
            problem = f"An output is at most a matrix, and {quoted(name)} has more axes. Hide it."
            raise step.line.blame(InvalidRequestError(problem))
        is_plain = (
            len(step.makes) == 1
            and not any(each in self._chances for each in (step, *map(self._steps.get, step.reads)))
            and not any(isinstance(self._steps[x], Conditioned) for x in step.reads)
        )
        found = step.distribution if isinstance(step, Drawn | Quantile) else None
        if is_plain and isinstance(found, Fixed) and found.columns is None:
            return found.dist
        return Column(self._kinds[name])

    def evaluator_of(self, outputs: Sequence[str]) -> Evaluator:
        uses = {name: tuple(step.reads) for name, step in self._steps.items()}
        steps = dict.fromkeys(self._steps[name] for name in in_order(outputs, uses))
        return Evaluator(list(steps), {name: self._kinds[name] for name in outputs})

    def uses_row(self, name: str) -> bool:
        """Whether a column depends on the row's number, so that its rows differ in distribution."""
        return any(step.line is None for step in _opened(self.evaluator_of([name]).steps))

    def default_method(self) -> str:
        return "ancestral"

    def dimensions(self) -> dict[str, int]:
        steps = _opened(self.evaluator.steps)
        return {name: step.dimension for step in steps for name in step.streams if step.dimension}

    def sampler(self, design: NamedPoints | None = None) -> Sampler:
        def draw(lanes: Lanes) -> Table:
            with located("params"), lanes.tally.as_input():
                return self.evaluator.table(Streams(lanes.anchored(), design=design or {}))

        steps = _opened(self.evaluator.steps)
        # Conditioning magnifies an error by the reciprocal of its chance, here only estimated.
        error = total_error(
            (2 / self._chances[step] if step in self._chances else 1, step.distribution.error_bound)
            for step in steps
            if isinstance(step, Drawn | Quantile)
        )
        # The evaluator has checked all but the size of integers that are drawn.
        is_safe = all(each.dtype != np.int64 for each in self.columns.values())
        warnings, nanoseconds = magnified_warnings(error), self.evaluator.nanoseconds
        if design is not None:
            left = [x for step in steps for x in step.streams if x not in design]
            warnings += _undesigned(left)
            nanoseconds += sum(
                step.distribution.nanoseconds + 100 * step.dimension
                for step in steps
                if isinstance(step, Drawn)
            )
        return Sampler(
            draw, error_bound=error, nanoseconds=nanoseconds, warnings=warnings, finite=is_safe
        )


def _opened(steps: Iterable[Step]) -> list[Step]:
    """With the steps that are under conditions in place of what holds them."""
    inner = (each.steps if isinstance(each, Conditioned) else [each] for each in steps)
    return list(dict.fromkeys(step for each in inner for step in each))


def _undesigned(names: list[str]) -> tuple[str, ...]:
    if not names:
        return ()
    return (f"The design does not reach {quoted(names)}, for which there is no inversion.",)


def _text_or_texts(value: Any) -> Any:
    items = value if isinstance(value, list) else [value]
    if not all(isinstance(each, str) for each in items):
        raise ValueError(f"must be a string or a list of strings, not {quoted(value)}")
    return value


_Texts = Annotated[
    str | list[str], PlainValidator(_text_or_texts, json_schema_input_type=list[str] | str)
]


class ModelParams(Fields):
    lines: _Texts = Field(
        description="`name ~ distribution`, `name = formula`, `given condition` or "
        "`rank_correlation(a, b) = r`: a list of them, or one string with line breaks."
    )
    constants: ListConstants = Field({}, description="Named numbers, lists and matrices.")
    outputs: _Texts | None = Field(
        None, description="The columns to return. By default, all that don't start with `_`."
    )


@distribution(
    "model",
    example={
        "lines": ["risk ~ gamma(4, rate=4)", "claims ~ poisson(3*risk)", "cost = 250*claims"],
    },
)
@np.errstate(all="ignore")
def model(params: ModelParams) -> Model:
    """Rows of a table, whose columns are drawn or computed from one another."""
    found = statements(params.lines)
    allow_seconds(_SECONDS_A_LINE * len(found))
    outline = Outline(found, params.constants)
    return Model(outline, _outputs(params.outputs, outline))


def _outputs(asked: str | list[str] | None, outline: Outline) -> list[str]:
    if asked is None:
        shown = [name for name in outline.definitions if not name.startswith("_")]
        if not shown:
            raise InvalidRequestError(
                "The model has no column to return. Add a line such as 'x ~ normal(0, 1)', whose "
                "name does not start with '_'.",
                "lines",
            )
        return shown
    names = [each.strip() for each in asked.split(",")] if isinstance(asked, str) else asked
    if not names:
        raise InvalidRequestError("'outputs' is empty. Name a column, or leave it out.", "outputs")
    for index, name in enumerate(names):
        if name not in outline.definitions:
            place = [] if isinstance(asked, str) else [index]
            raise UnknownNameError(outline.unknown(name), "outputs", *place)
    return list(dict.fromkeys(names))


@method(
    "ancestral",
    source="Devroye 1986, XI.1",
    cost="a draw of each column that the outputs need",
)
def ancestral(dist: Model) -> Sampler:
    """Draw each column after those that it uses, from random numbers keyed by its name."""
    return dist.sampler()
