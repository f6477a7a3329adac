"""One way to drive each kind of database, so that tests/contract can be written once."""

from tests.drivers.duckdb import DuckDBDriver, FallbackDriver, ScanDriver

DRIVERS = {
    "duckdb": DuckDBDriver,
    "duckdb-udf": FallbackDriver,
    "duckdb-scan": ScanDriver,
}
