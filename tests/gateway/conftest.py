import pytest

from tests.support.gateway import Lab


@pytest.fixture
def lab():
    with Lab() as running:
        yield running
