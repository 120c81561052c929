"""The commands and their flags. Values stay text here: the API's own schemas check them later.

This imports nothing slow, so that `--help` is quick.
"""

import argparse
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from app import __version__

KINDS = ("continuous", "discrete", "multivariate", "process", "combined", "custom", "model")

_EXAMPLES = {
    "variate": """
  variate list waiting
  variate describe gamma
  variate sample 'gamma(shape=2.5)' -n 5 --seed 1
  variate summary 'lognormal(p5=100, p95=9000)' --thresholds 20000
  variate fit data.csv --json | variate summary --model -

`variate COMMAND --help` shows a command's flags.""",
    "list": """
  variate list
  variate list normal
  variate list --kind process""",
    "describe": """
  variate describe gamma
  variate describe rnorm""",
    "sample": """
  variate sample 'gamma(shape=2.5)' -n 1000000 --seed 1 --format csv -o out.csv
  variate sample normal --truncate '[2, null]' -n 5
  variate sample "from_pdf(pdf='exp(-x^4)')" -n 1e8 -o quartic.npy
  variate sample --model risk.txt --constant rate=3 -n 1000 -o rows.csv""",
    "summary": """
  variate summary 'lognormal(0, 1)' -n 1e7 --quantiles 0.5,0.99 --thresholds 10
  variate summary --model risk.txt --sensitivity cost --seed 1""",
    "fit": """
  variate fit waits.csv --column wait --candidates gamma,lognormal
  variate fit table.xlsx --columns all --json | variate sample --model - -n 100""",
}
_NUMBER = re.compile(r"-?\.?\d.*")
_NUMBER_LISTS = ("--quantiles", "--thresholds")


def _whole(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"must be a whole number from {least} to {most}")
        return int(text)

    return parse


def _serve_flags(serve: argparse.ArgumentParser) -> None:
    add = serve.add_argument
    add("--host", default="127.0.0.1", help="the address to bind (default: %(default)s)")
    add("--port", type=_whole(0, 65_535), default=8000, help="the port (default: %(default)s)")
    add("--workers", type=_whole(1, 1024), default=1, metavar="N", help="processes (default: 1)")
    add("--root-path", metavar="PREFIX", help="a proxy's path prefix (default: VARIATE_ROOT_PATH)")


def _report_flags(parser: argparse.ArgumentParser) -> None:
    either = parser.add_mutually_exclusive_group()
    either.add_argument("--json", action="store_true", help="write the API's reply, for programs")
    either.add_argument(
        "--format",
        dest="layout",
        type=str.lower,
        choices=("table", "json"),
        help="default: table",
    )


def _request_flags(parser: argparse.ArgumentParser, default_n: str) -> None:
    add = parser.add_argument_group("what to draw").add_argument
    add(
        "distribution",
        nargs="?",
        metavar="DISTRIBUTION",
        help="a name, or the call form: 'gamma(shape=2.5, scale=2)'",
    )
    add(
        "--model",
        metavar="FILE",
        help="a model's lines, a JSON request or the JSON of a fit; - is standard input",
    )
    add(
        "--constants",
        "--constant",
        action="append",
        metavar="NAME=VALUE",
        help="a constant of a model or formula, or a JSON object of them; may be repeated",
    )
    add("--outputs", action="append", metavar="A,B", help="the model's columns to return")
    add("--params", metavar="JSON", help="parameters, beside any in the call form")
    add("--truncate", metavar="JSON", help="an interval, such as '[1, null]'")
    add("-n", "--n", "--size", metavar="N", help=f"how many variates (default: {default_n})")

    add = parser.add_argument_group("how to draw it").add_argument
    add("--seed", "--random-state", help="a whole number (default: one is picked, and shown)")
    add("--stream", help="one of the seed's independent streams (default: 0)")
    add("--offset", help="the index of the first variate (default: 0)")
    add("--design", help="iid (default), antithetic, latin_hypercube or sobol")
    add("--method", help="the algorithm (default: the distribution's own)")
    add("--options", metavar="JSON", help="the method's options")
    add("--generator", help="a name or a call form (default: philox4x32)")
    add("--generator-params", metavar="JSON", help="the generator's constants")


def _sample_flags(sample: argparse.ArgumentParser) -> None:
    _request_flags(sample, "1")
    add = sample.add_argument
    add("-o", "--output", type=Path, metavar="FILE", help="default: standard output")
    either = sample.add_mutually_exclusive_group()
    either.add_argument(
        "--format",
        help="ndjson, csv, npy, parquet, feather or arrow (default: by FILE's suffix, or ndjson)",
    )
    either.add_argument("--json", action="store_true", help="write the API's reply: one object")
    # Scripts may hold these abbreviations, which `--outputs` and `--model` would make ambiguous.
    add("--ou", "--out", "--outp", "--outpu", dest="output", type=Path, help=argparse.SUPPRESS)
    add("--m", dest="method", help=argparse.SUPPRESS)


def _summary_flags(summary: argparse.ArgumentParser) -> None:
    _request_flags(summary, "100000")
    add = summary.add_argument_group("what to find out").add_argument
    add("--quantiles", action="append", metavar="P,P", help="each from 0 to 1 (default: seven)")
    add("--thresholds", action="append", metavar="X,X", help="for the chance of passing each")
    add("--sensitivity", metavar="COLUMN", help="a model's output, for its inputs' Sobol indices")
    _report_flags(summary)


def _fit_flags(fit: argparse.ArgumentParser) -> None:
    add = fit.add_argument_group("what to fit").add_argument
    add(
        "file",
        nargs="?",
        metavar="FILE",
        help="CSV, JSON, Excel, Parquet, Arrow or npy, perhaps compressed; - is standard input",
    )
    add("--column", help="its name, or its place from 1; needed if several hold numbers")
    add("--columns", metavar="all", help="learn a model of the whole table")
    add(
        "--candidates",
        action="extend",
        nargs="+",
        metavar="A,B",
        help="names, or calls such as 'weibull(shape=2)' (default: those that suit the data)",
    )
    add("--censored", metavar="COLUMN", help="a column that is 1 where a value is a lower bound")
    add("--upper", metavar="COLUMN", help="a column of upper bounds, for interval data")
    add("--truncate", metavar="JSON", help="'[low, high]': values outside could not be seen")
    add("--seed", help="the seed of the bootstrap (default: 0)")
    add("--resamples", metavar="N", help="resamples for each p-value, or 0 for no p-values")

    add = fit.add_argument_group("how to read the file, where it leaves that open").add_argument
    add("--sheet", help="a workbook's sheet or an archive's file, by name or place from 1")
    add("--header", help="true, false, or the header's line from 1")
    add("--last-line", metavar="LINE", help="the last line of data")
    add("--missing", metavar="A,B", help="numbers or words that stand for a missing value")
    add("--decimal", help="the decimal mark: point or comma")
    add("--encoding", help="the text encoding, such as cp1252")
    _report_flags(fit)


def _list_flags(listing: argparse.ArgumentParser) -> None:
    add = listing.add_argument
    add("words", nargs="*", metavar="WORD", help="keep those whose names or summary have each word")
    either = listing.add_mutually_exclusive_group()
    either.add_argument(
        "--kind",
        action="append",
        type=str.lower,
        choices=(*KINDS, "other"),
        metavar="KIND",
        help=f"{', '.join(KINDS)}; may be repeated",
    )
    either.add_argument("--generators", action="store_true", help="list the uniform generators")
    _report_flags(listing)


def _describe_flags(describe: argparse.ArgumentParser) -> None:
    describe.add_argument("name", metavar="NAME", help="any name of a distribution")
    _report_flags(describe)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="variate",
        description="Random variates: right, reproducible and fast. Only `serve` runs a server.",
        epilog=f"examples:{_EXAMPLES['variate']}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"variate {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, brief: str, description: str, epilog: str = "") -> argparse.ArgumentParser:
        command = commands.add_parser(
            name,
            help=brief,
            description=description,
            epilog=f"examples:{_EXAMPLES[name]}" if name in _EXAMPLES else epilog,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        command.set_defaults(module="listing" if name == "list" else name, refuse=command.error)
        return command

    _list_flags(add("list", "list or search the distributions", "List the distributions."))
    _describe_flags(
        add(
            "describe",
            "show a distribution's parameters and methods",
            "Show a distribution's parameters, spellings and methods, with an example.",
        )
    )
    _sample_flags(
        add(
            "sample",
            "write variates to a file or a pipe",
            "Write the same variates that the service would give.",
        )
    )
    _summary_flags(
        add(
            "summary",
            "show the mean, quantiles and risks of a distribution or model",
            "Describe the values that `variate sample` would write, without keeping them.",
        )
    )
    _fit_flags(
        add(
            "fit",
            "find the distribution that a file's numbers follow",
            "Fit distributions to a column of a file, or learn a model of its whole table.",
        )
    )
    _serve_flags(
        add(
            "serve",
            "run the HTTP service",
            "Run the HTTP service. The playground is at /, and the API at /docs.",
            "Settings are VARIATE_* variables, such as VARIATE_STORE and VARIATE_API_KEYS.",
        )
    )
    add(
        "compile",
        "compile every kernel now, so that no later command waits",
        "Compile the kernels (the fast inner loops) into VARIATE_CACHE_DIR.",
    ).add_argument(
        "--portable",
        action="store_true",
        help="compile for all CPUs of this architecture, into the installation (for an image)",
    )
    return parser


def parse_arguments(words: Sequence[str]) -> argparse.Namespace:
    arguments, unknown = _parser().parse_known_args(_with_numbers_attached(words))
    draws = arguments.command in ("sample", "summary")
    if draws:
        # `--mean 5` goes on as a field of the request, whose refusal shows where it belongs.
        arguments.unknown_fields = _as_fields(unknown)
    if unknown and not (draws and arguments.unknown_fields):
        hint = ". Put a call form in quotes: 'normal(0, 1)'" if draws else ""
        arguments.refuse(f"unrecognized arguments: {' '.join(map(repr, unknown))}{hint}")
    if draws and (arguments.distribution is None) == (arguments.model is None):
        arguments.refuse("give either a DISTRIBUTION, such as 'normal(0, 1)', or --model FILE")
    if arguments.command == "fit" and arguments.file is None:
        if len(arguments.candidates or ()) < 2:
            arguments.refuse("give the FILE to fit, or - for standard input")
        arguments.file = arguments.candidates.pop()
    if getattr(arguments, "layout", None) == "json":
        arguments.json = True
    if (getattr(arguments, "format", None) or "").lower() == "json":
        arguments.json, arguments.format = True, None
    return arguments


def _with_numbers_attached(words: Sequence[str]) -> list[str]:
    """argparse would take `-1e3` for a flag, and the second of two quantiles for a distribution."""
    joined: list[str] = []
    for word in words:
        flag, has_value, _ = joined[-1].partition("=") if joined else ("", "", "")
        takes_value = flag.startswith("--") and flag not in ("--", "--json", "--help")
        if not (takes_value and _NUMBER.fullmatch(word)):
            joined.append(word)
        elif flag in _NUMBER_LISTS:
            joined[-1] += ("," if has_value else "=") + word
        elif word.startswith("-") and not has_value:
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _as_fields(words: list[str]) -> dict[str, str]:
    """Empty unless all the words are flags with values."""
    parts = [part for word in words for part in word.split("=", word.startswith("--"))]
    flags, values = parts[::2], parts[1::2]
    if len(flags) != len(values) or not all(re.fullmatch(r"--\w[\w.-]*", each) for each in flags):
        return {}
    return {flag[2:].replace("-", "_"): value for flag, value in zip(flags, values, strict=True)}
