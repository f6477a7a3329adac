import pytest

from tests.drivers import DRIVERS

STORAGE = [name for name in DRIVERS if name != "duckdb-udf"]  # which stores what "duckdb" does


@pytest.fixture(params=STORAGE)
def stored(request, tmp_path):
    """A closed database, with an index on the path 1-2-3-4 and the edge 100-101."""
    db = DRIVERS[request.param](tmp_path)
    db.kind = request.param
    db.open()
    db.indexed([(1, 2), (2, 3), (3, 4), (100, 101)])
    db.close()
    yield db
    db.close()
