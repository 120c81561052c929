"""A Markov chain on finitely many states."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator

from app.engine.bases.finite import Outcomes, coded_outcomes, pooled_finite
from app.engine.catalogue.registry import distribution, method
from app.engine.catalogue.sampler import Expected, Sampler
from app.engine.catalogue.spellings import spell
from app.engine.core.arrays import Array, Doubles, Flags
from app.engine.core.distribution import Label, Univariate
from app.engine.core.errors import InvalidRequestError
from app.engine.core.fields import Fields
from app.engine.core.names import quoted
from app.engine.core.numbers import Number, whole_number
from app.engine.core.vectors import Transform, VectorDistribution, check_length
from app.engine.distributions.processes.gaussian_paths import step_lanes
from app.engine.distributions.processes.time_grid import STEPS_ALIASES, Steps
from app.engine.generators.lanes import Lanes
from app.engine.kernels.paths import chain_steps
from app.engine.methods.vector_variates import as_variates

_CHANCES = Number(minimum=0, form="list")
# Chances may miss a sum of 1 by the first silently, and by the second with a warning.
_ROUNDING, _FEW_DIGITS = 1e-9, 0.0201
_BELOW_ONE = 1 - 2.0**-53


def _square_matrix(value: Any) -> Doubles:
    is_square = isinstance(value, list) and all(
        isinstance(row, list) and len(row) == len(value) for row in value
    )
    if not is_square or not value:
        raise ValueError("must be a square matrix: a list of rows, one for each state")
    rows = []
    for index, row in enumerate(value):
        try:
            rows.append(_CHANCES.check(row))
        except ValueError as error:
            raise ValueError(f"has a bad row at index {index}: it {error}") from None
    return np.array(rows)


def _state_or_chances(value: Any) -> Any:
    if isinstance(value, list):
        return _CHANCES.check(value)
    if type(value) not in (int, float, str):
        raise ValueError(f"must be a state, or a list of chances, not {quoted(value)}")
    return value


def step_uniforms(lanes: Lanes, steps: int) -> Doubles:
    return step_lanes(lanes.anchored(), "uniforms", steps).uniform().reshape(-1, steps)


def design_uniforms(tail: Doubles, upper: Flags) -> Doubles:
    return as_variates(np.minimum(np.where(upper, 1 - tail, tail), _BELOW_ONE))


class MarkovChain(VectorDistribution):
    def __init__(
        self, transitions: Doubles, initial: Doubles, steps: int, outcomes: list[Label] | None
    ) -> None:
        """`initial` has the chance of each state at time 0."""
        self.transitions, self.initial, self.shape = transitions, initial, (steps,)
        self.is_renamed = outcomes is not None
        # What is drawn for each state: a number, or the index of a label.
        self.codes, self.labels = coded_outcomes(outcomes or list(range(len(initial))))
        self.dtype = self.codes.dtype.type
        self._cumulative = self.cumulative_chances(transitions[None])
        self.nanoseconds = 25 + steps * (5 + 2 * np.log2(len(initial)))

    def default_method(self) -> str:
        return "inversion"

    def cumulative_chances(self, matrices: Doubles) -> Doubles:
        """Along each row, with one more row for the first step. They end at exactly 1."""
        held = np.flatnonzero(self.initial)
        first = np.cumsum(self.initial[held, None] * matrices[:, held], axis=1)[:, -1:]
        sums = np.cumsum(np.concatenate([matrices, first], axis=1), axis=2)
        return np.ascontiguousarray(sums / sums[..., -1:])

    def from_uniforms(self, uniforms: Doubles, cumulative: Doubles | None = None) -> Array:
        states = np.empty(uniforms.shape, np.int64)
        chain_steps(uniforms, self._cumulative if cumulative is None else cumulative, states)
        return self.codes[states] if self.is_renamed else states

    def marginal(self, j: int) -> Univariate:
        chances = self.initial @ np.linalg.matrix_power(self.transitions, j + 1)
        return pooled_finite(self.codes, chances, self.labels)

    def transform(self) -> Transform:
        def at_tails(tail: Doubles, upper: Flags) -> Array:
            return self.from_uniforms(design_uniforms(tail, upper))

        return Transform(self.length, at_tails, self.nanoseconds + 10 * self.length)


class ChainParams(Fields):
    transitions: Annotated[
        Doubles, PlainValidator(_square_matrix, json_schema_input_type=list[list[float]])
    ] = Field(description="Row i has the chance of each next state, from state i. It sums to 1.")
    start: Annotated[
        Any,
        PlainValidator(_state_or_chances, json_schema_input_type=int | float | str | list[float]),
    ] = Field(
        description="The state at time 0, as one of `values` or an index from 0; or the chance of "
        "each state."
    )
    steps: Steps = Field(description="The number of states in a path, after the start.")
    values: Outcomes | None = Field(
        None, description="A number or a label for each state; by default 0, 1, 2 and so on."
    )


def normalised(chances: Doubles, name: str, warnings: list[str]) -> Doubles:
    sums = chances.sum(axis=-1, keepdims=True)
    worst = int(np.abs(sums - 1).argmax())
    total = sums.flat[worst]
    row = f"Row {worst % chances.shape[-1]} of " if chances.ndim > 1 else ""
    said = f"{row}{name!r} sums to {total:.10g}, not 1."
    if not abs(total - 1) <= _FEW_DIGITS:
        by_columns = chances.ndim > 1 and np.abs(chances.sum(axis=-2) - 1).max() <= _FEW_DIGITS
        cure = "The columns do, so transpose it." if by_columns else "Divide it by its sum."
        raise InvalidRequestError(f"{said} {cure}", name)
    if abs(total - 1) > _ROUNDING:
        warnings.append(f"{said} The chances were scaled to sum to 1.")
    return np.asarray(chances / sums)


def _first_state(start: Label, values: list[Label], states: int, warnings: list[str]) -> int:
    index = None if isinstance(start, str) else whole_number(start)
    index = index if index is not None and 0 <= index < states else None
    if values.count(start) == 1:
        if index not in (None, values.index(start)):
            warnings.append(
                f"'start' is taken as the value {start}, which is in row {values.index(start)}, "
                "and not as the index of a row."
            )
        return values.index(start)
    if index is None:
        named = "a value that only one state has, or " if values else ""
        raise InvalidRequestError(
            f"'start' must be {named}an index from 0 to {states - 1}, not {quoted(start)}.", "start"
        )
    return index


@distribution(
    "markov_chain", example={"transitions": [[0.9, 0.1], [0.5, 0.5]], "start": 0, "steps": 5}
)
def markov_chain(params: ChainParams) -> MarkovChain:
    """A path of states, each of which depends only on the one before."""
    check_length(params.steps, "steps")
    states, warnings = len(params.transitions), list[str]()
    for name, given in (("values", params.values), ("start", params.start)):
        if isinstance(given, list | np.ndarray) and len(given) != states:
            raise InvalidRequestError(
                f"There are {states} states, and {name!r} lists {len(given)}. Give one for each.",
                name,
            )
    transitions = normalised(params.transitions, "transitions", warnings)
    if isinstance(params.start, np.ndarray):
        initial = normalised(params.start, "start", warnings)
    else:
        initial = np.zeros(states)
        initial[_first_state(params.start, params.values or [], states, warnings)] = 1
    dist = MarkovChain(transitions, initial, params.steps, params.values)
    dist.warnings = tuple(warnings)
    return dist


spell(
    "markov_chain",
    order="transitions start steps values",
    aliases={
        "transitions": "P p transition_matrix transitionMatrix",
        "start": "init initial x0 t0",
        "steps": f"{STEPS_ALIASES} ts_length",
        "values": "states state_values labels",
    },
)


@method("inversion", source="Devroye 1986, III.2", cost="1 uniform a step", quick=True)
def inversion(dist: MarkovChain) -> Sampler:
    """Each state by a search of the last one's row of cumulative chances."""
    return Sampler(
        lambda lanes: dist.from_uniforms(step_uniforms(lanes, dist.length)),
        Expected(uniforms=dist.length),
        nanoseconds=dist.nanoseconds,
    )
