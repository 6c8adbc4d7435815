import pytest

from tests.support.releases import COMMITS, earlier_release


@pytest.fixture(scope="module", params=COMMITS)
def old(request):
    return earlier_release(request.param)
