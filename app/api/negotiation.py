"""The download format that an `Accept` header asks for."""

from app.files.writing import ENCODERS

_BY_MEDIA_TYPE = {encoder.media_type: name for name, encoder in ENCODERS.items()} | {
    "application/ndjson": "ndjson",
    "application/jsonl": "ndjson",
    "application/octet-stream": "npy",
}


def negotiate(accept: str) -> str:
    """The format that an `Accept` header likes best; NDJSON if it names none of ours."""
    best, best_quality = "ndjson", 0.0
    for entry in accept.lower().replace(" ", "").split(","):
        media_type, *parameters = entry.split(";")
        try:
            quality = next((float(each[2:]) for each in parameters if each.startswith("q=")), 1.0)
        except ValueError:
            continue
        if media_type in _BY_MEDIA_TYPE and quality > best_quality:
            best, best_quality = _BY_MEDIA_TYPE[media_type], quality
    return best
