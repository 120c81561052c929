"""Programs that some tests need. CI may not do without them."""

import os
import shutil

import pytest


def program(*names):
    """The path of the first of `names` that is installed."""
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    found = next(filter(None, (shutil.which(name, path=path) for name in names)), None)
    if found is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(
            f"{names[0]} is not installed"
        )
    return found
