import pytest

from tests.support.releases import first_release


@pytest.fixture(scope="session")
def old():
    return first_release()
