import pytest
import structlog


@pytest.fixture(autouse=True)
def _own_log_settings():
    """A command that sets the log's level must not silence the tests after it."""
    yield
    structlog.reset_defaults()
