"""Refusing a formula that goes negative, and forgiving one that only rounds to just below 0."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from app.engine.core.arrays import Doubles
from app.engine.core.errors import InvalidRequestError
from app.engine.formulas import Formula
from app.engine.numerics.integration.search import Function

Built = TypeVar("Built")
_LOG_ROUNDING = math.log(1e-13)


class NonNegative:
    """The logarithm of a formula, with what is negative taken as 0 once it has been judged."""

    def __init__(self, formula: Formula, subject: str) -> None:
        self.formula, self.subject = formula, subject
        # Points, with their values, that were negative; None once set-up is over.
        self._seen: list[tuple[Doubles, Doubles]] | None = []
        self._log_greatest = -math.inf

    def log(self, x: Doubles) -> Doubles:
        logs = self.formula.log(x)
        missing = np.isnan(logs)
        if missing.any():
            places = np.asarray(x, np.float64)[missing]
            values = self.formula(places)
            logs[missing] = np.where(np.isnan(values), np.nan, -np.inf)
            if self._seen is not None:
                self._seen.append((places[values < 0], values[values < 0]))
        if self._seen is not None:
            self._log_greatest = max(self._log_greatest, logs[logs < np.inf].max(initial=-np.inf))
        return logs

    def judged(
        self, build: Callable[[Function], Built], log_typical: Callable[[Built], float]
    ) -> Built:
        """What `build` makes of the logarithm, unless a value was negative beyond rounding."""
        try:
            built = build(self.log)
        except InvalidRequestError:
            # A negative value is the likelier cause, and the plainer one.
            self._judge(min(self._log_greatest, 0.0))
            raise
        self._judge(log_typical(built))
        return built

    def _judge(self, log_typical: float) -> None:
        seen, self._seen = self._seen, None
        if not seen:
            return
        places, values = (np.concatenate(column) for column in zip(*seen, strict=True))
        bad = np.log(-values) > log_typical + _LOG_ROUNDING
        if bad.any():
            # The plainest of them: one where neither number is huge or tiny.
            oddness = np.abs(np.log(-values[bad])) + np.abs(np.log(np.abs(places[bad])))
            at = np.flatnonzero(bad)[oddness.argmin()]
            raise InvalidRequestError(
                f"{self.subject} is negative at {self.formula.variables[0]} = {places[at]:.9g}, "
                f"where it is {values[at]:.3g}. Correct it, or give a 'support' on which it is "
                "not."
            ) from None
