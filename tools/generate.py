"""Write the documents that follow from declarations: `python -m tools.generate`."""

import json
from collections.abc import Callable
from pathlib import Path

from app.api.application import create_app
from app.settings import Settings
from tools.catalogue_page import catalogue_page
from tools.markdown import NOTICE, table

DOCS = Path(__file__).parents[1] / "docs"
_SETTINGS_INTRO = """\
# Settings

You configure the service with environment variables. This starts it with a higher limit on a JSON
reply:

```sh
VARIATE_MAX_JSON_NUMBERS=5000000 variate serve
```

Write numbers without commas. [Limits and access](limits.md) explains how the limits are counted.
"""


def openapi() -> str:
    return json.dumps(create_app(Settings()).openapi(), indent=1, ensure_ascii=False) + "\n"


def settings() -> str:
    rows = []
    for name, field in Settings.model_fields.items():
        default = "" if field.default_factory or field.default in (None, "") else field.default
        shown = default if isinstance(default, str) else f"{default:,}".removesuffix(".0")
        rows.append([f"`VARIATE_{name.upper()}`", shown, field.description or ""])
    rows.append(
        [
            "`VARIATE_CACHE_DIR`",
            "",
            "Where compiled kernels are kept; by default the user's cache folder.",
        ]
    )
    return "\n".join([_SETTINGS_INTRO, table(["Variable", "Default", "Meaning"], rows), NOTICE])


DOCUMENTS: dict[str, Callable[[], str]] = {
    "openapi.json": openapi,
    "catalogue.md": catalogue_page,
    "settings.md": settings,
}

if __name__ == "__main__":
    for file_name, make in DOCUMENTS.items():
        (DOCS / file_name).write_text(make(), encoding="utf-8")
