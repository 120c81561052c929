"""`variate summary`: what `POST /summary` says, as tables."""

import argparse
import math
import sys
from collections.abc import Mapping
from typing import Any

from app.api.jsontext import dumps
from app.api.schemas.summary import SummaryRequest
from app.commands.drawing import drawing_threads, open_sample
from app.commands.messages import say_each, say_error_bound
from app.commands.progress import Progress
from app.commands.request import request_body
from app.commands.terminal import (
    MISSING,
    number,
    paragraph,
    section,
    show,
    table,
    with_error,
    write_json,
)
from app.engine.core.call_form import call_text
from app.engine.requests.draw import check_count
from app.engine.requests.plan import Planner
from app.settings import Settings
from app.summary.job import SummaryJob
from app.summary.passes import Step, Threads
from app.summary.report import LabelSummary, NumberSummary, SobolIndices, Summary

_LONGEST_TITLE = 100
_BARS, _MOST_BARS = " ▁▂▃▄▅▆▇█", 24


def run(arguments: argparse.Namespace) -> int:
    settings = Settings()
    planner = Planner(settings.limits())
    with request_body(arguments, SummaryRequest, planner) as body, Progress("Working") as progress:
        asked = SummaryRequest.parse(body)
        plan = planner.plan(asked, asked.design)
        asked = asked.fitted_to(plan)
        check_count(plan, asked.n)
        job = SummaryJob(plan, asked.n, asked.questions(), settings.max_summary_columns)
        sample = open_sample(asked, plan)

        def on_step(step: Step) -> None:
            progress.advance(step.stage.capitalize(), step.rows, step.n)

        with drawing_threads(settings) as submit:
            summary = job.run(sample, Threads(submit, settings.threads, on_step))
    if arguments.json:
        write_json(dumps(sample.facts() | summary.model_dump()))
    else:
        _show(summary, sample.facts(), asked)
        say_error_bound(plan.sampler.error_bound)
        numeric = [each for each in summary.columns.values() if isinstance(each, NumberSummary)]
        reasons = dict.fromkeys(reason for each in numeric for reason in each.null_reasons)
        say_each("note", (each for each in reasons if each not in summary.warnings))
    say_each("warning", summary.warnings)
    return 0


def _show(summary: Summary, facts: Mapping[str, Any], asked: SummaryRequest) -> None:
    columns = summary.columns.items()
    numbers = {name: each for name, each in columns if isinstance(each, NumberSummary)}
    labels = {name: each for name, each in columns if isinstance(each, LabelSummary)}
    in_full = len(numbers) == 1 or "quantiles" in asked.model_fields_set
    show(
        paragraph(_title(facts)),
        _moments(numbers),
        _quantiles(numbers) if in_full else _quantiles_in_brief(numbers),
        _exceedance(numbers),
        _histograms(numbers),
        _labels(labels, asked.n),
        section(
            f"Shares of the variance of {asked.sensitivity} (Sobol indices)",
            _sensitivity(summary.sensitivity or []),
        ),
    )


def _title(facts: Mapping[str, Any]) -> str:
    name = facts["distribution"]
    truncate = {"truncate": facts["truncate"]} if facts["truncate"] else {}
    call = call_text(name, facts["params"] | truncate)
    brief = name == "model" or len(call) > _LONGEST_TITLE or call == f"{name}()"
    design = "" if facts["design"] == "iid" else f", {facts['design']} design"
    return f"{name if brief else call}: n = {facts['n']:,}, seed {facts['seed']}{design}"


def _resolution(column: NumberSummary) -> float:
    """Values far from 0 need more digits to show their spread."""
    low, high = column.shortest_interval or (column.min, column.max)
    return (high - low) / 100


def _interval(ends: list[Any] | None, resolution: float | None = None) -> str:
    return " to ".join(number(end, resolution) for end in ends) if ends else MISSING


def _moments(columns: Mapping[str, NumberSummary]) -> list[str]:
    rows = [
        [
            name,
            *with_error(each.mean, each.mean_error, _resolution(each)),
            number(each.sd),
            *(number(end, _resolution(each)) for end in (each.min, each.max)),
            _interval(each.shortest_interval, _resolution(each)),
        ]
        for name, each in columns.items()
    ]
    return table(["column", "mean", "error", "sd", "min", "max", "shortest 95%"], rows, "<>>>>>>")


def _percent(p: float) -> str:
    return f"{100 * p:.12g}%"


def _quantiles(columns: Mapping[str, NumberSummary]) -> list[str]:
    rows = [
        [
            name,
            _percent(each.p),
            number(each.value, _resolution(column)),
            _interval(each.interval, _resolution(column)),
            number(each.tail_mean, _resolution(column)),
        ]
        for name, column in columns.items()
        for each in column.quantiles
    ]
    return table(["column", "quantile", "value", "95% interval", "tail mean"], rows, "<>>>>")


def _quantiles_in_brief(columns: Mapping[str, NumberSummary]) -> list[str]:
    levels = [_percent(each.p) for column in [*columns.values()][:1] for each in column.quantiles]
    rows = [
        [name, *(number(each.value, _resolution(column)) for each in column.quantiles)]
        for name, column in columns.items()
    ]
    return table(["quantiles", *levels], rows, "<" + ">" * len(levels))


def _exceedance(columns: Mapping[str, NumberSummary]) -> list[str]:
    rows = [
        [
            name,
            f"{each.threshold:,}".removesuffix(".0"),
            # A chance just under 1 must not be rounded up to certainty.
            number(each.probability, (1 - each.probability) / 10),
            _interval(each.interval, (1 - each.probability) / 10),
        ]
        for name, column in columns.items()
        for each in column.exceedance
    ]
    return table(["column", "threshold", "chance above", "95% interval"], rows, "<>>>")


def _histograms(columns: Mapping[str, NumberSummary]) -> list[str]:
    if not (sys.stdout.encoding or "").lower().startswith("utf"):
        return []
    rows = []
    for name, column in columns.items():
        counts, edges = column.histogram.counts, column.histogram.edges
        if len(counts) > 1 and any(counts):
            step = math.ceil(len(counts) / _MOST_BARS)
            groups = [counts[at : at + step] for at in range(0, len(counts), step)]
            heights = [sum(group) / len(group) for group in groups]
            bars = "".join(_BARS[math.ceil(8 * (each / max(heights)))] for each in heights)
            low, high = (number(edges[at], _resolution(column)) for at in (0, -1))
            rows.append([name, low, bars, high])
    return table(["column", "from", "histogram", "to"], rows, "<><>")


def _labels(columns: Mapping[str, LabelSummary], n: int) -> list[str]:
    rows = [
        [name, label, number(count), f"{100 * count / n:#.4g}%"]
        for name, column in columns.items()
        for label, count in [
            *column.counts.items(),
            *[("(others)", column.others)][: column.others],
        ]
    ]
    return table(["column", "label", "count", "share"], rows, "<<>>")


def _sensitivity(indices: list[SobolIndices]) -> list[str]:
    def share(value: float | None) -> str:
        return MISSING if value is None else f"{value:z.4f}"

    rows = [
        [
            each.name,
            *map(share, (each.first_order, each.first_order_error, each.total, each.total_error)),
        ]
        for each in sorted(indices, key=lambda each: -each.total)
    ]
    return table(["input", "alone", "error", "total", "error"], rows, "<>>>>")
