"""Findings of single tests, and the verdict that they come to."""

from dataclasses import dataclass, field

import numpy as np

from app.diagnostics.report import Outcome, Skipped, Verdict


@dataclass
class Findings:
    """Collects tests as they are run. A view from `about` adds to the same lists."""

    subject: str | None = None
    _tests: list[tuple[str, str | None, float, float]] = field(default_factory=list)
    _skipped: list[Skipped] = field(default_factory=list)
    _notes: list[str] = field(default_factory=list)

    def about(self, subject: str) -> "Findings":
        return Findings(subject, self._tests, self._skipped, self._notes)

    def add(self, name: str, statistic: float, p_value: float) -> None:
        if np.isfinite(statistic) and np.isfinite(p_value):
            self._tests.append((name, self.subject, statistic, min(max(p_value, 0.0), 1.0)))
        else:
            self.skip(name, "Its statistic is not defined for this sample.")

    def require(self, name: str, faults: int) -> None:
        """A check that a correct source never fails."""
        self.add(name, faults, 0.0 if faults else 1.0)

    def skip(self, name: str, reason: str) -> None:
        self._skipped.append(Skipped(name=name, subject=self.subject, reason=reason))

    def cannot_judge(self, reason: str) -> None:
        """The fit can't be tested, so the verdict may be a failure but never a pass."""
        self.skip("fit", reason)

    def has_enough(self, name: str, n: int, least: int) -> bool:
        if n < least:
            self.skip(name, f"It needs at least {least:,} values.")
        return n >= least

    def note(self, text: str) -> None:
        if text not in self._notes:
            self._notes.append(text)

    def verdict(self, alpha: float) -> Verdict:
        """Holm's correction holds the false alarms to `alpha`, however the tests are related."""
        p_values = np.array([test[3] for test in self._tests])
        order = np.argsort(p_values, kind="stable")
        adjusted = np.empty(len(order))
        adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
        tests = [
            Outcome(
                name=name,
                subject=subject,
                statistic=statistic,
                p_value=p_value,
                adjusted_p_value=min(corrected, 1.0),
                passed=corrected > alpha,
            )
            for (name, subject, statistic, p_value), corrected in zip(
                self._tests, adjusted.tolist(), strict=True
            )
        ]
        passed: bool | None = all(test.passed for test in tests)
        if passed and (not tests or any(each.name == "fit" for each in self._skipped)):
            passed = None
        return Verdict(
            passed=passed, alpha=alpha, tests=tests, skipped=self._skipped, notes=self._notes
        )
