import pytest

import dbconn
from tests.drivers.duckdb import connect


@pytest.fixture(params=["native", "udf"])
def con(request):
    """An in-memory database with a path 1-2-3 and an edge 8-9."""
    with connect(native=request.param == "native") as connection:
        connection.execute("CREATE TABLE edges (src BIGINT, dst BIGINT)")
        connection.execute("INSERT INTO edges VALUES (1, 2), (2, 3), (8, 9)")
        yield connection


@pytest.fixture
def manager(con):
    with dbconn.attach(con) as attached:
        yield attached


@pytest.fixture
def ask(con):
    return lambda expression, *parameters: con.execute(f"SELECT {expression}", parameters).fetchall()[0][0]
