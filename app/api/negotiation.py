"""The download format that an `Accept` header asks for (RFC 9110, section 12.5.1)."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from app.api.errors import NotAcceptableError
from app.files.writing import ENCODERS

_DEFAULT = "ndjson"
_OTHER_NAMES = {
    "ndjson": ("application/ndjson", "application/jsonl"),
    "npy": ("application/octet-stream",),
    "parquet": ("application/x-parquet",),
}
# A parameter's value may be quoted, and then may hold commas and semicolons.
_QUOTED = re.compile(r'"(?:[^"\\]|\\.)*+(?:"|\\?$)')
_QUALITY = re.compile(r"[0-9]+\.?[0-9]*|\.[0-9]+")


class _Liking(NamedTuple):
    """Greater is better."""

    quality: float
    specificity: int
    earliness: int


def _media_ranges(lines: Iterable[str]) -> dict[str, _Liking]:
    ranges: dict[str, _Liking] = {}
    entries = (entry for line in lines for entry in _QUOTED.sub("", line).lower().split(","))
    for place, entry in enumerate(entries):
        media_range, *parameters = "".join(entry.split()).split(";")
        quality = next((each[2:] for each in parameters if each.startswith("q=")), "1")
        if _QUALITY.fullmatch(quality):
            liking = _Liking(float(quality), -media_range.count("*"), -place)
            ranges[media_range] = max(liking, ranges.get(media_range, liking))
    return ranges


def _liking(name: str, ranges: dict[str, _Liking]) -> _Liking | None:
    """That of the most specific range that takes in the format."""
    own = ENCODERS[name].media_type
    for names in ((own, *_OTHER_NAMES.get(name, ())), (own.partition("/")[0] + "/*",), ("*/*",)):
        if found := [ranges[each] for each in names if each in ranges]:
            return max(found)
    return None


def negotiate(accept: Iterable[str]) -> str:
    """The format that the lines of an `Accept` header like best.

    NDJSON if they ask for none of ours, as many clients send `application/json` with everything.
    """
    ranges = _media_ranges(accept)
    likings = {name: liking for name in ENCODERS if (liking := _liking(name, ranges))}
    best = max(likings, key=likings.__getitem__, default=_DEFAULT)
    if best in likings and likings[best].quality > 0:
        return best
    if _DEFAULT in likings:
        offered = ", ".join(encoder.media_type for encoder in ENCODERS.values())
        raise NotAcceptableError(f"'Accept' allows none of {offered}. Allow one, or give 'format'.")
    return _DEFAULT
