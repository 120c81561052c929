"""The ASGI application: `uvicorn app.main:app`."""

import gc
import sys

from app.api.application import create_app
from app.api.middleware import log
from app.engine.requests.warm_up import warm_up
from app.settings import Settings

_settings = Settings()
log.configure(_settings.log_level)
app = create_app(_settings)
warm_up(_settings.threads)

# The event loop gets the GIL back from a busy thread this soon, and not after the usual 5 ms.
sys.setswitchinterval(0.0002)
# What is loaded by now lives for good, and a full collection over it would stall every request.
gc.freeze()
