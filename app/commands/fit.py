"""`variate fit`: what `POST /fit` says, as tables."""

import argparse
import re
from dataclasses import replace

from app.api.jsontext import dumps
from app.api.schemas.fitting import FitQuery
from app.commands.inputs import STANDARD_INPUT, read_file, shown_name
from app.commands.messages import flag_of, in_flags, say_each
from app.commands.progress import Progress
from app.commands.shell import command_line
from app.commands.terminal import (
    MISSING,
    number,
    paragraph,
    prose_table,
    section,
    show,
    table,
    with_error,
    write_json,
)
from app.engine.core.budget import Budget
from app.files.reading.options import Bounds
from app.files.reading.unpacking import unpack
from app.fitting.job import fit_file
from app.fitting.report import Fit, FitReply
from app.settings import Settings

# A file of one's own is held to these, and not to the service's limits, unless those are set.
_MOST_NUMBERS, _MOST_BYTES = 10**9, 2**32
_NOTHING_FITTED = 1
_LONGEST_LINE = 200


def run(arguments: argparse.Namespace) -> int:
    settings = Settings()
    given = {name: getattr(arguments, name) for name in FitQuery.model_fields}
    given = {name: text for name, text in given.items() if text is not None}
    if "candidates" in given:
        given["candidates"] = [each for text in given["candidates"] for each in _split(text)]
    query = FitQuery.parse(given)
    question, bounds, content = query.question(), _bounds(settings), read_file(arguments.file)
    with Budget(settings.limits()), Progress("Fitting") as progress:
        file = unpack(content, query.sheet, bounds, FitQuery.model_fields)
        reply = fit_file(
            file, question, bounds, lambda done, total: progress.report("Testing", done, total)
        )
    if arguments.json:
        write_json(dumps(reply.model_dump()))
    elif reply.columns is None:
        _show_fits(reply, arguments.file)
    else:
        _show_table_model(reply, arguments.file, given)
    say_each("note", reply.notes)
    # The JSON is mostly piped on to sample the best, so only its warnings matter there.
    for fit in reply.fits[:1] if arguments.json else reply.fits:
        say_each(f"warning: {fit.distribution}", fit.warnings)
    say_each("warning", reply.warnings)
    return _NOTHING_FITTED if reply.model is None else 0


def _split(text: str) -> list[str]:
    """At the commas that are outside brackets."""
    parts = [""]
    for piece in re.split("(,)", text):
        if piece == "," and parts[-1].count("(") <= parts[-1].count(")"):
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts if part.strip()] or [text]


def _bounds(settings: Settings) -> Bounds:
    bounds = settings.file_bounds()
    if "max_diagnostic_numbers" not in settings.model_fields_set:
        bounds = replace(bounds, numbers=_MOST_NUMBERS)
    if "max_file_bytes" not in settings.model_fields_set:
        bounds = replace(bounds, unpacked_bytes=_MOST_BYTES)
    return bounds


def _show_fits(reply: FitReply, name: str) -> None:
    column = "" if reply.file.column is None else f", column {reply.file.column}"
    censored = f", {reply.censored:,} of them censored" if reply.censored else ""
    header = ["distribution", "AIC", "over best", "BIC", "log-likelihood", "p-value"]
    rows = [
        [
            fit.distribution,
            *(f"{each:z,.1f}" for each in (fit.aic, fit.aic - reply.fits[0].aic, fit.bic)),
            f"{fit.log_likelihood:,.1f}",
            _p_value(fit.p_value),
        ]
        for fit in reply.fits
    ]
    reasons = dict.fromkeys(fit.p_value_reason for fit in reply.fits if fit.p_value_reason)
    not_fitted = [[each.distribution, in_flags(each.reason)] for each in reply.not_fitted]
    show(
        paragraph(f"{shown_name(name)}{column}: {reply.n:,} values{censored}"),
        table(header, rows, "<>>>>>"),
        [line for reason in reasons for line in paragraph(f"No p-value: {in_flags(reason)}")],
        table(
            ["distribution", "parameter", "estimate", "error"],
            [row for fit in reply.fits for row in _parameters(fit)],
            "<<>>",
        ),
        section("Not fitted", prose_table(not_fitted, "  ")),
        section(
            "To sample the first:",
            [f"  {command_line(['sample', fit.call, '-n', '1000'])}" for fit in reply.fits[:1]],
        ),
    )


def _p_value(p: float | None) -> str:
    return MISSING if p is None else f"{p:.3f}" if p >= 0.001 else f"{p:.1g}"


def _parameters(fit: Fit) -> list[list[str]]:
    rows = [
        [name, *with_error(value, fit.standard_errors[name])]
        if name in fit.standard_errors
        else [name, number(value), "fixed"]
        for name, value in fit.params.items()
    ]
    if fit.zero_share is not None:
        rows.append(["share of zeros", number(fit.zero_share), MISSING])
    return [["" if at else fit.distribution, *row] for at, row in enumerate(rows)]


def _show_table_model(reply: FitReply, name: str, given: dict[str, str]) -> None:
    rows = [
        [
            each.column,
            each.name,
            each.distribution or each.kind.replace("_", " "),
            _p_value(each.p_value),
            number(each.n),
        ]
        for each in reply.columns or ()
    ]
    lines = (reply.model or {}).get("params", {}).get("lines", [])
    shortened = [each[:_LONGEST_LINE] + "..." * (len(each) > _LONGEST_LINE) for each in lines]
    flags = [word for field, text in given.items() for word in (flag_of(field), text)]
    again = command_line(["fit", name, *flags, "--json"])
    show(
        paragraph(f"{shown_name(name)}: {reply.n:,} rows"),
        table(["column", "name in model", "distribution", "p-value", "values"], rows, "<<<>>"),
        section("Model", [line for each in shortened for line in paragraph(each, "  ", "    ")]),
        section(
            "To sample it" + (", with the same input:" if name == STANDARD_INPUT else ":"),
            [f"  {again} | variate sample --model - -n 1000 --format csv"],
        ),
    )
