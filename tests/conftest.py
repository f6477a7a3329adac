import pytest

from tests.drivers import DRIVERS


@pytest.fixture(params=DRIVERS)
def db(request, tmp_path):
    driver = DRIVERS[request.param](tmp_path)
    driver.open()
    yield driver
    driver.close()
