"""From a file to its fits: the whole of `POST /fit` and of `variate fit`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from app.engine.core.arrays import Flags
from app.engine.core.errors import InvalidRequestError
from app.engine.core.numbers import wire_integer
from app.files.reading.cells import Numbers, YesOrNo
from app.files.reading.columns import Selection, Wanted
from app.files.reading.options import Bounds, Hints
from app.files.reading.reader import FileTable, read_table
from app.files.reading.unpacking import Unpacked
from app.fitting.candidates import named_candidates
from app.fitting.observations import EVERYWHERE, Observations
from app.fitting.report import FitReply
from app.fitting.resampling import Bootstrap
from app.fitting.table_model import table_model
from app.fitting.variable import GOOD_FIT, POOR_FIT, Variable


@dataclass(frozen=True)
class Question:
    """What to fit. `censored` and `upper` name columns."""

    hints: Hints = field(default_factory=Hints)
    candidates: list[str] = field(default_factory=list)
    censored: str | None = None
    upper: str | None = None
    window: tuple[float, float] = EVERYWHERE
    every_column: bool = False
    bootstrap: Bootstrap = field(default_factory=Bootstrap)


@np.errstate(all="ignore")
def fit_file(
    file: Unpacked,
    question: Question,
    bounds: Bounds,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> FitReply:
    """`progress` is told how many fits have been tested, and of how many."""
    candidates = named_candidates(question.candidates)
    table = read_table(file, _selection(question), question.hints, bounds)
    reply = FitReply(
        fits=[],
        not_fitted=[],
        fits_well=None,
        model=None,
        columns=None,
        histogram=None,
        n=len(table.places),
        censored=0,
        seed=wire_integer(question.bootstrap.seed),
        resamples=question.bootstrap.resamples,
        warnings=[],
        notes=table.notes,
        file=table.facts,
    )
    if question.every_column:
        learnt = table_model(table.columns, question.bootstrap)
        reply.model, reply.columns, reply.warnings = learnt.request, learnt.columns, learnt.warnings
        return reply
    seen = _observations(table, question)
    variable = Variable(seen, candidates, question.bootstrap)
    fits = variable.ranked()
    for done, fit in enumerate(fits):
        progress(done, len(fits))
        reply.fits.append(variable.described(fit))
    p_values = [fit.p_value for fit in reply.fits if fit.p_value is not None]
    if p_values or not fits:
        # Among many families one may scrape through by chance, so only the best gets the low bar.
        reply.fits_well = bool(fits) and (p_values[0] > POOR_FIT or max(p_values) > GOOD_FIT)
    reply.not_fitted, reply.model = variable.not_fitted, fits[0].request() if fits else None
    reply.n, reply.censored = len(seen), int(np.count_nonzero(~seen.is_exact))
    reply.histogram = variable.plots.histogram()
    reply.warnings = [*_verdict(reply), *variable.warnings]
    if seen.window != EVERYWHERE:
        reply.warnings.append(
            "The fits describe all values, seen or not. To sample only those that could be seen, "
            "add the same 'truncate' to the request."
        )
    return reply


def _verdict(reply: FitReply) -> list[str]:
    if not reply.fits:
        return ["No candidate could be fitted. `not_fitted` says why."]
    best = reply.fits[0]
    if reply.fits_well is False:
        return [
            f"Nothing fits well: every p-value is small. The cdf of the best, {best.distribution}, "
            f"is off by up to {best.distance:.2g}. Look at its Q-Q plot, or give columns=all to "
            "keep the data's own shape."
        ]
    if best.p_value is not None and best.p_value <= POOR_FIT:
        return [f"The best by AIC, {best.distribution}, does not fit well. A later one does."]
    return []


def _selection(question: Question) -> Selection:
    hints, missing = question.hints, question.hints.missing_marks()

    def numbers() -> Numbers:
        return Numbers(hints.decimal, missing, open_ended=question.upper is not None)

    wanted = [Wanted((hints.column or "").strip() or None, numbers())]
    if question.upper is not None:
        wanted.append(Wanted(question.upper.strip(), numbers(), "upper"))
    if question.censored is not None:
        wanted.append(Wanted(question.censored.strip(), YesOrNo(missing), "censored"))
    return Selection(wanted, question.every_column)


def _observations(table: FileTable, question: Question) -> Observations:
    def refuse_any(faulty: Flags, fault: str, option: str) -> None:
        if faulty.any():
            place = table.place_of(int(faulty.argmax())).capitalize()
            raise InvalidRequestError(f"{place} {fault}", option)

    main, *others = table.columns
    low = high = main.values
    kept = main.present
    if question.upper is not None:
        upper = others[0]
        low = np.where(main.present, main.values, -math.inf)
        high, kept = np.where(upper.present, upper.values, math.inf), kept | upper.present
        refuse_any(kept & (high < low), "has an upper bound under its value. Correct it.", "upper")
    if question.censored is not None:
        flag = others[-1]
        refuse_any(kept & ~flag.present, "is neither censored nor not. Write 1 or 0.", "censored")
        high = np.where(flag.values == 1, math.inf, high)
        kept = kept & (np.isfinite(low) | np.isfinite(high))
    bottom, top = question.window
    refuse_any(
        kept & ((high < bottom) | (low > top)),
        "has a value outside 'truncate', where none could have been seen. Widen it, or remove the "
        "row.",
        "truncate",
    )
    return Observations(low[kept], high[kept], question.window)
