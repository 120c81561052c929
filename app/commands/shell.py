"""Commands as text to paste into a shell."""

import re
import shlex
from collections.abc import Iterable

from app.commands.terminal import safe


def command_line(words: Iterable[str]) -> str:
    return safe(" ".join(["variate", *map(_quoted, words)]))


def _quoted(word: str) -> str:
    # Double quotes read better around a formula's single ones, where nothing in them is special.
    if "'" in word and not re.search(r'["$`\\!]', word):
        return f'"{word}"'
    return shlex.quote(word)
