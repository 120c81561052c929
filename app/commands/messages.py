"""The API's messages in the command line's terms: flags for fields, and commands for routes."""

import re
from collections.abc import Collection, Iterable

from app.commands.terminal import say
from app.engine.core.errors import Fault, VariateError

_FIELDS = (
    "n|seed|stream|offset|method|design|generator_params|generator|truncate|params|options|format"
    "|quantiles|thresholds|sensitivity|constants|outputs|columns|column|candidates|censored|upper"
    "|resamples|decimal|encoding|header|missing|last_line|sheet"
)
# A user's column may be called `n` or `upper` too, so a field is known by the words around it.
_BEFORE_A_FIELD = re.compile(
    r"\b(?:raise|lower|give|set|use|leave|remove|another|same|outside|values of|check that|one in"
    r"|it in|and a|'offset' or|whose) $",
    re.IGNORECASE,
)
_AFTER_A_FIELD = re.compile(r" (?:grows|adds more|is for a fit|left out|set to)\b")
_QUOTED_FIELD = re.compile(rf"'({_FIELDS})'")
_QUERY_OPTION = re.compile(
    r"(?<=[ (])(columns|column|decimal|encoding|header|missing|last_line|sheet)=(?=[\w,-])"
)
_NAMES_OF_FIELDS = re.compile(r" The names are: .*")
_PHRASES = {
    "GET /distributions": "`variate list`",
    "GET /generators": "`variate list --generators`",
    "; /summary describes": "; `variate summary` describes",
    "which /diagnostics/generator": "which the service's /diagnostics/generator",
    "'suggestions' has the request with": "Below is the command with",
    " moved into 'params'": " moved into --params",
    " beside it in the request": "",
    "POST the parameters as JSON": "Put the request in a JSON file, and give it with --model",
    " Send it as the body of the request.": "",
    "`not_fitted` says": "The list of those not fitted says",
    "Look at its Q-Q plot,": "Look at its Q-Q plot in the playground,",
    "to the request.": "to the command.",
    ". Send ": ". Give ",
    ", or send ": ", or give ",
}


def flag_of(field: str) -> str:
    return "-n" if field == "n" else "--" + field.replace("_", "-")


def in_flags(message: str, at_fault: Collection[object] = ()) -> str:
    """`at_fault` holds the fields that the message is known to be about."""

    def flag(found: re.Match[str]) -> str:
        before = found.string[max(0, found.start() - 20) : found.start()]
        is_field = _BEFORE_A_FIELD.search(before) or _AFTER_A_FIELD.match(found.string, found.end())
        return flag_of(found[1]) if is_field or found[1] in at_fault else found[0]

    message = _QUOTED_FIELD.sub(flag, message)
    message = _QUERY_OPTION.sub(lambda found: flag_of(found[1]) + " ", message)
    for phrase, ours in _PHRASES.items():
        message = message.replace(phrase, ours)
    return message.replace("--header ,", "--header LINE,")


def refusal_text(error: VariateError) -> str:
    return " ".join(filter(None, [*map(_fault_text, error.faults), in_flags(error.advice)]))


def _fault_text(fault: Fault) -> str:
    if len(fault.path) == 1 and fault.detail.startswith(f"{fault.path[0]!r} is not known."):
        # The API's names for its fields would be no help with a flag.
        return _NAMES_OF_FIELDS.sub("", fault.detail)
    if fault.path == ("params", "n"):
        # The binomial's own `n`.
        return fault.detail
    is_flag = fault.path[:2] in (("params", "constants"), ("params", "outputs"))
    return in_flags(fault.detail, fault.path[:2] if is_flag else fault.path[:1])


def say_each(label: str, messages: Iterable[str]) -> None:
    for message in messages:
        say(f"{label}: {in_flags(message)}")


def say_error_bound(error_bound: float | None) -> None:
    if error_bound is not None:
        say(f"the method is approximate, with error at most {error_bound:.2g}")
