"""Set-up: an outline becomes steps. A few rows are drawn on a fixed stream to try each out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from app.engine.core.arrays import LARGEST_SAFE_INTEGER, Integers, rows_of
from app.engine.core.budget import checkpoint, limits
from app.engine.core.distribution import Distribution, Univariate
from app.engine.core.errors import AbandonedError, DrawError, LimitError, VariateError
from app.engine.core.names import quoted
from app.engine.formulas import Expression, Kind, parse_expression
from app.engine.formulas.items import Column, items_of, taken
from app.engine.generators.philox import private_lanes
from app.engine.models.calls import slots_in
from app.engine.models.conditions import Condition, Conditioned
from app.engine.models.correlation import Quantile, score_name, scores_of
from app.engine.models.graph import connected, in_order
from app.engine.models.lines import Line, Piece, Statement, slip, within
from app.engine.models.reading import Definition, Outline
from app.engine.models.row_distributions.base import Fixed, RowDistribution
from app.engine.models.row_distributions.choose import for_rows
from app.engine.models.steps import (
    Columns,
    Computed,
    Drawn,
    RowNumbers,
    Step,
    Streams,
    evaluated,
    place_of,
    with_inputs,
)

_PILOT_ROWS, _SLOW_PILOT_ROWS = 512, 4
_PILOT_NANOSECONDS, _PILOT_NUMBERS = 5e6, 65_536


class Builder:
    def __init__(self, outline: Outline, outputs: Sequence[str]) -> None:
        self.outline = outline
        self.uses = dict(outline.uses)
        self._groups = {}
        for group in outline.groups:
            for name in {name for each in group for name in each.pair}:
                self.uses |= {name: (score_name(name),), score_name(name): ()}
                self._groups[name] = self._groups[score_name(name)] = group
        # The step that makes each column, outside any condition.
        self.steps: dict[str, Step] = {}
        self.kinds: dict[str, Kind] = {}
        self.warnings = list(outline.warnings)
        self._pilot: Columns = {}
        self._numbers = 0.0
        # Those of correlated columns, until their scores are ready.
        self._quantiles: dict[str, Quantile] = {}
        self.conditioned = [self._conditioned(each) for each in self._tied_conditions()]
        self._set_up(outputs)

    def _tied_conditions(self) -> list[list[Definition]]:
        """Conditions that rest on the same random numbers. Those that need least come first."""
        needs = {each: in_order(each.uses, self.uses) for each in self.outline.conditions}

        def sources(condition: Definition) -> Iterable[str]:
            for name in needs[condition]:
                if name in self._groups:
                    yield self._groups[name][0].pair[0]
                elif (found := self.outline.definitions.get(name)) and found.template:
                    yield found.names[0]

        ordered = sorted(needs, key=lambda each: (len(needs[each]), each.statement.body.text))
        for each in ordered:
            if not any(sources(each)) and any(
                x not in self.outline.definitions for x in needs[each]
            ):
                problem = (
                    "This condition is about the row's number alone, so drawing again can't make "
                    "it hold. Choose rows with 'offset' and 'n'."
                )
                raise each.statement.line.blame(slip(each.statement.body, problem))
        return connected(ordered, sources)

    def _conditioned(self, conditions: list[Definition]) -> Conditioned:
        steps: dict[Step, None] = {}
        for each in conditions:
            steps |= dict.fromkeys(self._set_up(each.uses))
            statement = each.statement
            with statement.line.blamed(statement.body.start):
                expression = self._expression(statement.body)
                if not expression.kind.is_single or expression.kind.labels:
                    raise slip(
                        statement.body,
                        f"A condition is true or false, and this is {expression.kind}. Compare it, "
                        "or use all(...) or any(...).",
                    )
            steps[Condition(statement.line, {"": Kind()}, self._reads(each), expression)] = None
            found, accepted = Conditioned(list(steps)).tried_out()
            self._pilot |= accepted
        return found

    def _set_up(self, wanted: Iterable[str]) -> list[Step]:
        names = in_order(wanted, self.uses)
        for name in names:
            checkpoint()
            if name not in self.steps:
                step = self._step(name)
                self._count(step)
                self._try_out(step)
                self.steps |= dict.fromkeys(step.makes, step)
                self.kinds |= step.makes
        return [self.steps[name] for name in names]

    def _count(self, step: Step) -> None:
        self._numbers += sum(kind.width for kind in step.makes.values())
        most = limits().max_row_numbers
        if self._numbers > most and step.line is not None:
            problem = f"A row holds at most {most:,} numbers, hidden columns included. Use fewer."
            raise step.line.blame(LimitError(problem))

    def _step(self, name: str) -> Step:
        if name in self._quantiles:
            return self._quantiles[name]
        if name in self._groups:
            group = self._groups[name]
            members = sorted({member for each in group for member in each.pair})
            marginals = {each: self._quantile(self.outline.definitions[each]) for each in members}
            self._quantiles |= marginals
            return scores_of(group, marginals)
        definition = self.outline.definitions.get(name)
        if definition is None:
            return RowNumbers()
        if definition.template is not None:
            return self._drawn(definition)
        statement = definition.statement
        with statement.line.blamed(statement.body.start):
            expression = self._expression(statement.body)
            makes = _made(statement, expression.kind)
        return Computed(statement.line, makes, self._reads(definition), expression)

    def _expression(self, piece: Piece) -> Expression:
        with within(piece):
            return parse_expression(piece.text, self.kinds, self.outline.constants)

    def _reads(self, definition: Definition) -> dict[str, Kind]:
        return {name: self.kinds[name] for name in definition.uses}

    def _pilot_of(self, names: Iterable[str], most: float) -> tuple[Columns, Streams]:
        rows = max(1, int(min([most, _PILOT_ROWS, *(len(self._pilot[each]) for each in names)])))
        columns = {name: rows_of(self._pilot[name], 0, rows) for name in names}
        # Past the rows that conditions are tried on, which have been selected.
        return columns, Streams(private_lanes(rows, 2**40), is_pilot=True)

    def _drawn(self, definition: Definition) -> Drawn:
        statement, template = definition.statement, definition.template
        assert template is not None
        line, start, reads = statement.line, statement.body.start, self._reads(definition)
        with line.blamed(start):
            expressions = {slot: self._expression(slot.piece) for slot in template.slots}
        widest = max((each.widest for each in expressions.values()), default=1)
        columns, streams = self._pilot_of(reads, _PILOT_NUMBERS / widest)

        def set_up(rows: Integers) -> RowDistribution:
            own = {name: taken(values, rows) for name, values in columns.items()}
            return for_rows(template, evaluated(expressions, own, len(rows)))

        try:
            distribution = set_up(np.arange(streams.size))
            makes = _made(statement, distribution.kind, distribution.columns)
            own_names = distribution.columns or template.arguments.get("variables")
            _check_order(statement, list(own_names or ()))
        except AbandonedError:
            raise
        except VariateError as error:
            path = error.faults[0].path
            varies = any(slots_in([template.arguments.get(str(each)) for each in path]))
            if reads and (varies or isinstance(error, DrawError)):
                error = with_inputs(error, set_up, reads, columns, streams)
            raise line.blame(error, place_of(error, template, start)) from None
        said = (*template.warnings, *distribution.warnings)
        self.warnings += [f"Line {line.number}: {each}" for each in said]
        return Drawn(line, makes, reads, start, template, expressions, distribution)

    def _quantile(self, definition: Definition) -> Quantile:
        step = self._drawn(definition)
        found = step.distribution
        with step.line.blamed(step.start):
            if isinstance(found, Fixed) and isinstance(found.dist, Univariate) and found.dimension:
                assert found.transform is not None
                return Quantile(step.line, definition.names[0], found, found.transform)
            raise slip(
                definition.statement.body,
                "A column with a rank correlation is drawn from its quantile function, and this "
                "has none to use. Give it a distribution of single numbers, with no 'method'.",
            )

    def _try_out(self, step: Step) -> None:
        is_slow = isinstance(step, Drawn) and step.distribution.is_slow
        width = sum(kind.width for kind in step.makes.values())
        most = min(_PILOT_NANOSECONDS / step.nanoseconds, _PILOT_NUMBERS / width)
        columns, streams = self._pilot_of(step.reads, _SLOW_PILOT_ROWS if is_slow else most)
        values = dict(zip(step.makes, step.run(columns, streams), strict=True))
        self._pilot |= values
        if isinstance(step, Computed):
            step.makes = {name: _settled(kind, values[name]) for name, kind in step.makes.items()}
            if step.expression.stages and any(map(_has_large_integers, columns.values())):
                assert isinstance(step.line, Line)
                self.warnings.append(
                    f"Line {step.line.number}: formulas work in doubles, so the integers past 2^53 "
                    "that this one reads lose their last digits."
                )


def _has_large_integers(values: Column) -> bool:
    items = items_of(values)
    return items.dtype.kind == "i" and bool((np.abs(items) > LARGEST_SAFE_INTEGER).any())


def _settled(kind: Kind, values: Column) -> Kind:
    """Whole numbers that are already past 2^53 are given as the doubles that they are."""
    items = items_of(values)
    if kind.whole and items.dtype.kind == "f":
        sizes = np.abs(items[np.isfinite(items)])
        return replace(kind, whole=bool(sizes.max(initial=0) <= LARGEST_SAFE_INTEGER))
    return kind


def _check_order(statement: Statement, own_names: list[str]) -> None:
    """Names are given by place, so one that the distribution has elsewhere would mislead."""
    if len(own_names) != len(statement.names):
        return
    for name, own in zip(statement.names, own_names, strict=True):
        if name.text != own and name.text in own_names:
            raise slip(
                name,
                f"{quoted(name.text)} would get the values of this distribution's {quoted(own)}. "
                f"Write the names in its order, {quoted(own_names)}, or use other names.",
            )


def _made(
    statement: Statement, kind: Kind, table: Mapping[str, Distribution] | None = None
) -> dict[str, Kind]:
    """What each of a line's names holds."""
    names = [each.text for each in statement.names]
    if table is not None:
        kinds, gives = [Kind.of(each) for each in table.values()], f"the columns {quoted([*table])}"
    elif len(names) == 1:
        kinds, gives = [kind], ""
    else:
        kinds = [replace(kind, shape=kind.shape[1:])] * (kind.shape[0] if kind.shape else 1)
        gives = str(kind)
    if len(kinds) != len(names):
        raise slip(
            statement.names[0],
            f"This gives {gives}, and the line has {len(names)} name{'s' * (len(names) > 1)}. "
            "Give a name for each.",
        )
    return dict(zip(names, kinds, strict=True))
