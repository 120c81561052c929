"""Look-up of names as people type them."""

import difflib
import re
from collections.abc import Iterable

_SEPARATORS = re.compile(r"[\s_\-\u2010-\u2015]+")
_LONGEST_QUOTE = 60


def folded(name: str) -> str:
    """The form in which names are compared: case, hyphens and spaces don't matter."""
    if name.isascii() and (plain := name.replace("_", "")).isalnum():
        return plain.lower()
    return _SEPARATORS.sub("", name).casefold()


def quoted(value: object) -> str:
    """A user's value, short and escaped, for a message."""
    text = repr(value[: _LONGEST_QUOTE + 1] if isinstance(value, str | list) else value)
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "..."


def nearest(name: str, known: Iterable[str]) -> list[str]:
    """The few known names that are most like `name`."""
    by_fold = {folded(candidate): candidate for candidate in known}
    close = difflib.get_close_matches(folded(name[:_LONGEST_QUOTE]), by_fold, n=3, cutoff=0.6)
    return [by_fold[match] for match in close]


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known names, with a space before it; or nothing."""
    close = nearest(name, known)
    return " Did you mean " + " or ".join(map(repr, close)) + "?" if close else ""
