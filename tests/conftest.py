import pytest
from hypothesis import HealthCheck, settings

from tests.support.client import InProcess
from tests.support.server import running_server

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _private_store(tmp_path_factory):
    """No test touches the sessions of whoever runs it, or races a slow disk."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VARIATE_STORE", f"sqlite:///{tmp_path_factory.mktemp('store')}/sessions.db")
        patch.setenv("VARIATE_STORE_TIMEOUT_SECONDS", "50")
        patch.setenv("VARIATE_SESSION_WAIT_SECONDS", "50")
        yield


@pytest.fixture(scope="session")
def client(_private_store):
    """The application with default settings, called in process."""
    with InProcess() as started:
        yield started


@pytest.fixture(scope="session")
def server(_private_store):
    """A real server on loopback, with default settings."""
    with running_server() as started:
        yield started
