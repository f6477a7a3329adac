"""What the daemon costs: Arrow batch queries over HTTP on loopback, and the lag until a commit is visible."""

import http.client
import json
import logging
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa

import dbconn
from benchmarks.measure import Row, main, require, row, scipy_labels
from dbconn.structures import graphs

ARROW = "application/vnd.apache.arrow.stream"


def create(path, graph, capture="trigger"):
    with duckdb.connect(path) as connection, dbconn.attach(connection) as manager:
        connection.from_arrow(pa.table({"src": graph.u, "dst": graph.v})).create("edges")
        manager.create_index("edges", capture=capture)


@contextmanager
def daemon(*arguments):
    """Yields a function that waits for the next log message with a given start."""
    command = [sys.executable, "-m", "dbconn", *map(str, arguments), "--log-json"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        messages = (json.loads(line)["message"] for line in process.stderr)
        try:
            yield lambda start: next(message for message in messages if message.startswith(start))
        finally:
            process.terminate()
            process.communicate()


def ask_over_http(connection, pairs):
    """Everything that a client does: encode, send, receive and decode."""
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, pairs.schema) as writer:
        writer.write_table(pairs)
    connection.request(
        "POST", "/v1/indexes/edges/connected", memoryview(sink.getvalue()), {"Content-Type": ARROW}
    )
    return pa.ipc.open_stream(connection.getresponse().read()).read_all()["connected"]


def batch_queries(folder, graph, labels, sizes, repeats):
    served, local = folder / "served.duckdb", folder / "local.duckdb"
    create(served, graph)
    create(local, graph)
    rng = np.random.default_rng(1)
    with daemon("serve", served, "--port", 0) as wait_for, dbconn.attach(local) as manager:
        port = int(wait_for("listening on").rpartition(":")[2])
        with closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
            contenders = {
                "ours": lambda pairs: ask_over_http(connection, pairs),
                "theirs": lambda pairs: manager["edges"].connected(pairs["a"], pairs["b"]),
            }
            for size in sizes:
                times = {name: [] for name in contenders}
                for _ in range(repeats):
                    a, b = rng.integers(graph.vertices, size=(2, size))
                    pairs = pa.table({"a": a, "b": b})
                    for name, ask in contenders.items():
                        began = time.perf_counter()
                        answers = ask(pairs)
                        times[name].append(time.perf_counter() - began)
                        require(np.array_equal(answers, labels[a] == labels[b]), name)
                ours, theirs = (statistics.median(seconds) * 1000 for seconds in times.values())
                yield row(
                    f"Arrow batch of {size:,} pairs over HTTP, against in process", ours, theirs, "ms", 1 / 3
                )


def lags(graph, interval, repeats, commit, wait_until_visible):
    """Each commit hangs a new vertex on the graph, at another point of the interval."""
    for step in range(repeats):
        time.sleep(interval * (step + 0.5) / repeats)
        vertex = graph.vertices + step
        commit(f"INSERT INTO edges VALUES ({graph.u[0]}, {vertex})")
        began = time.perf_counter()
        wait_until_visible(vertex)
        yield time.perf_counter() - began


def is_labelled(connection, graph, vertex):
    question = "SELECT component_id FROM dbconn.edges_labels WHERE vertex = ?"
    if not (found := connection.execute(question, [vertex]).fetchall()):
        return False
    require(found == connection.execute(question, [int(graph.u[0])]).fetchall(), "a label")
    return True


def lag_in_process(path, graph, interval, repeats):
    """The labels table is what only the loop moves; with triggers, a query never lags at all."""
    with duckdb.connect(path) as connection, dbconn.attach(connection) as manager:
        manager.start_sync(labels=True).stop()
        manager.start_sync(interval, labels=True)

        def wait_until_visible(vertex):
            deadline = time.monotonic() + 60
            while not is_labelled(connection, graph, vertex):
                require(time.monotonic() < deadline, "a commit never showed")
                time.sleep(interval / 50)

        return max(lags(graph, interval, repeats, connection.execute, wait_until_visible))


def lag_of_watch(path, graph, interval, repeats):
    """From the writer's letting go of the file until a reader has opened it and found the label."""

    def commit(statement):
        with duckdb.connect(path) as connection:
            connection.execute(statement)

    def wait_until_visible(vertex):
        wait_for("caught up")
        with duckdb.connect(path, read_only=True) as connection:
            require(is_labelled(connection, graph, vertex), "a round missed a commit")

    with daemon("sync", path, "--watch", "--labels", "--interval", interval) as wait_for:
        wait_for("caught up")
        return max(lags(graph, interval, repeats, commit, wait_until_visible))


def run(quick: bool) -> list[Row]:
    logging.getLogger("dbconn").setLevel(logging.ERROR)  # the notice about triggers
    vertices, edges, sizes = (20_000, 15_000, [100_000]) if quick else (10**6, 10**7, [10**4, 10**5, 10**6])
    interval, repeats = (0.25, 2) if quick else (1.0, 7)
    graph = graphs.uniform(vertices, edges)
    labels = scipy_labels(vertices, graph.u, graph.v)
    forms = {
        "start_sync, trigger capture": ("trigger", lag_in_process),
        "start_sync, scan capture": ("scan", lag_in_process),
        "sync --watch": ("trigger", lag_of_watch),
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = list(batch_queries(folder, graph, labels, sizes, 3 * repeats))
        for number, (form, (capture, measure)) in enumerate(forms.items()):
            create(folder / f"{number}.duckdb", graph, capture)
            worst = measure(folder / f"{number}.duckdb", graph, interval, repeats)
            title = f"worst lag from commit to labels table, {form}, against the interval"
            rows.append(row(title, worst * 1000, interval * 1000, "ms", 1 / 2))
    return rows


if __name__ == "__main__":
    main(run)
