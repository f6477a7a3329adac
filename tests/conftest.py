import re

import pytest

from tests.drivers import DRIVERS

# Combinations that add little to their neighbours and cost much. `make test-all` runs them.
SLOW = re.compile(
    "|".join(
        [
            r"contract/test_(lifecycle|filters_and_windows|real_graphs).*duckdb-udf",
            r"contract/test_real_graphs.*(duckdb-scan|ladybug)-(?!routes)",
            r"contract/test_(answers.*compared_exactly|filters_and_windows.*slides).*ladybug",
            r"contract/test_real_graphs.*kuzu-(email|College|fb)",
            r"structures/test_properties.*recursion_limit",
            r"reliability/test_(crashes|damage).*duckdb-scan",
            r"test_docs.*examples_run\[scale",
            r"spark/test_cluster.*(object_store|what_spark_wrote)",
        ]
    )
)


def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW.search(item.nodeid):
            item.add_marker("slow")


@pytest.fixture(params=DRIVERS)
def db(request, tmp_path):
    driver = DRIVERS[request.param](tmp_path)
    driver.open()
    yield driver
    driver.close()
