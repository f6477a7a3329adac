"""A graph of steady size over ever-new keys: memory, the log and the snapshot folder must stay flat."""

from collections.abc import Iterator

import pyarrow as pa

import dbconn
from benchmarks.duckdb_backend import database
from benchmarks.engine import settled_bytes
from benchmarks.measure import Row, main, require, row

ADD = "INSERT INTO edges SELECT n, n // 4, n // 4 + hash(n) % 50 FROM range($1::BIGINT, $2) t(n)"


def run(quick: bool) -> Iterator[Row]:
    step, rounds, kept = (500, 20, 4) if quick else (125_000, 200, 8)
    samples = []
    empty = pa.table({"src": pa.array([], pa.int64()), "dst": pa.array([], pa.int64())})
    with database(empty) as con, dbconn.attach(con) as manager:
        index = manager.create_index("edges")
        [(log,)] = con.sql("SELECT 'dbconn.log_' || uid FROM dbconn.indexes").fetchall()
        for number in range(rounds + kept):
            con.execute(ADD, [number * step, (number + 1) * step])
            con.execute("DELETE FROM edges WHERE id < ?", [(number + 1 - kept) * step])
            index.sync()
            if quick:  # too few rows for a snapshot to fall due
                index.snapshot()
            status = index.status()
            require(status.snapshot and status.snapshot.path, "a snapshot")
            files = (file for file in status.snapshot.path.parent.rglob("*") if file.is_file())
            samples.append(
                {
                    "the index's memory": (status.memory_bytes / 2**20, "MiB"),
                    "the process's memory": (settled_bytes() / 2**20, "MiB"),
                    "the log": (max(1, len(con.table(log))), "rows"),
                    "the snapshot folder": (sum(file.stat().st_size for file in files) / 2**20, "MiB"),
                }
            )
        require(index.verify().ok and status.edges == kept * step, "components")
    quarter = len(samples) // 4
    for what, (_, unit) in samples[0].items():
        late, early = (
            max(each[what][0] for each in part) for part in (samples[-quarter:], samples[:quarter])
        )
        yield row(
            f"{what} in the last quarter of {2 * step * rounds:,} updates, against the first",
            late,
            early,
            unit,
            1 / 1.25,
        )


if __name__ == "__main__":
    main(run)
