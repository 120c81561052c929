"""From a model's statements to what each column depends on. Nothing is set up yet."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from app.engine.catalogue import registry
from app.engine.core.errors import InvalidRequestError, Reading
from app.engine.core.names import quoted, suggestion
from app.engine.formulas import Constant
from app.engine.formulas.expression_parser import FUNCTION_NAMES
from app.engine.formulas.tokens import NAME, TEXT
from app.engine.models.calls import Scope, Slot, Template
from app.engine.models.correlation import Correlation
from app.engine.models.graph import CycleError, connected, in_order
from app.engine.models.lines import Piece, Statement, slip

_NAMES_SHOWN = 12
_CALL = re.compile(rf"(?<![\w.])({NAME})\s*\(")


@dataclass(frozen=True, eq=False)
class Definition:
    statement: Statement
    uses: tuple[str, ...]
    # For a line that draws.
    template: Template | None = None

    @property
    def names(self) -> list[str]:
        return [each.text for each in self.statement.names]


class Outline:
    """A model whose every name is known, and which has no cycle."""

    def __init__(self, statements: Sequence[Statement], constants: Mapping[str, Constant]) -> None:
        self.constants = constants
        defined = _defined(statements, constants)
        # `row` is the row's number, unless the model gives the name another meaning.
        counted = {} if "row" in constants or "row" in defined else {"row": None}
        self._scope = Scope(defined | counted, constants)
        # In the order of their lines.
        self.definitions: dict[str, Definition] = {}
        self.conditions: list[Definition] = []
        self.warnings: list[str] = []
        for statement in statements:
            with statement.line.blamed(statement.body.start):
                self._read(statement)
        self.uses = dict.fromkeys(counted, ()) | {
            name: each.uses for name, each in self.definitions.items()
        }
        self._check_cycles()
        stated: dict[frozenset[str], Correlation] = {}
        for statement in statements:
            if statement.verb == "rank_correlation":
                with statement.line.blamed():
                    self._correlate(statement, stated)
        self.groups = connected(list(stated.values()), lambda each: each.pair)

    def _read(self, statement: Statement) -> None:
        if statement.verb == "rank_correlation":
            return
        if statement.verb == "~":
            template = self._scope.template(statement.body)
            uses = dict.fromkeys(name for slot in template.slots for name in slot.uses)
            found = Definition(statement, tuple(uses), template)
        else:
            self._check_no_draw(statement)
            found = Definition(statement, self._scope.columns_in(statement.body))
        if statement.verb == "given":
            self.conditions.append(found)
        self.definitions.update(dict.fromkeys(found.names, found))

    def _check_no_draw(self, statement: Statement) -> None:
        body, line = statement.body, statement.line
        for call in _CALL.finditer(re.sub(TEXT, lambda text: " " * len(text[0]), body.text)):
            name, is_first = call[1], call.start() == 0 and statement.verb == "="
            if self._scope.has(name) or registry.declared_as(name) is None:
                continue
            if name not in FUNCTION_NAMES:
                problem = (
                    f"{quoted(name)} is a distribution. Draw it on a line of its own, with '~'."
                )
                error = slip(body.part(call.start()), problem)
                if is_first:
                    error.readings = [
                        Reading("'~' for '='", line.text.replace("=", "~", 1), replaced=line.text)
                    ]
                raise error
            if is_first and not self._scope.columns_in(body):
                self.warnings.append(
                    f"Line {line.number}: after '=', {name} is the {name} function, so every row "
                    "is the same. To draw from the distribution, write '~'."
                )

    def _check_cycles(self) -> None:
        try:
            in_order(self.definitions, self.uses)
        except CycleError as cycle:
            steps = " uses ".join([*cycle.names[:_NAMES_SHOWN], cycle.names[0]])
            statement = self.definitions[cycle.names[0]].statement
            error = InvalidRequestError(
                f"The columns depend on one another in a cycle: {steps}. Make one of them free of "
                "the rest."
            )
            raise statement.line.blame(error, statement.body.start) from None

    def unknown(self, name: str) -> str:
        known = ", ".join(list(self.definitions)[:_NAMES_SHOWN])
        hint = suggestion(name, self.definitions)
        return f"There is no column {quoted(name)}.{hint} The columns are {known}."

    def _correlate(self, statement: Statement, stated: dict[frozenset[str], Correlation]) -> None:
        a, b = (self._correlated(each) for each in statement.names)
        if a == b:
            raise slip(statement.names[1], "A correlation is between two different columns.")
        value = self._scope.slot_or_value(statement.body)
        if isinstance(value, Slot | list | str) or not -1 <= value <= 1:
            raise slip(statement.body, "A correlation must be one fixed number from -1 to 1.")
        found = stated.setdefault(frozenset((a, b)), Correlation(statement.line, (a, b), value))
        if found.spearman != value:
            raise slip(statement.body, f"Line {found.line.number} gives this pair another value.")

    def _correlated(self, name: Piece) -> str:
        found = self.definitions.get(name.text)
        if found is None:
            raise slip(name, self.unknown(name.text))
        if found.template is None:
            reason = "is computed. Correlate the columns that it is computed from"
        elif len(found.names) > 1:
            reason = "is drawn jointly with others. Give it a line of its own"
        elif found.uses:
            reason = (
                f"depends on {quoted(found.uses[0])}, which would change the correlation. Draw it "
                "with fixed parameters, and combine the two on another line"
            )
        else:
            return name.text
        raise slip(name, f"{quoted(name.text)} can't be given a rank correlation: it {reason}.")


def _defined(statements: Sequence[Statement], constants: Mapping[str, Constant]) -> dict[str, int]:
    """The number of each column's line."""
    numbers: dict[str, int] = {}
    for statement in statements:
        for name in statement.names if statement.verb in ("~", "=") else ():
            if name.text in numbers or name.text in constants:
                there = f"in line {numbers[name.text]}" if name.text in numbers else "as a constant"
                problem = f"{quoted(name.text)} is already defined {there}. Rename one of them."
                raise statement.line.blame(slip(name, problem))
            numbers[name.text] = statement.line.number
    return numbers
