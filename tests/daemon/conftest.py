import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import httpx
import pyarrow as pa
import pytest

from dbconn.daemon.arrow_format import write_table
from tests.daemon.stores import DuckDBStore, KuzuStore

ROOT = Path(__file__).parents[2]
STORES = {"trigger": (DuckDBStore, "trigger"), "scan": (DuckDBStore, "scan"), "kuzu": (KuzuStore, "auto")}
each_database = pytest.mark.parametrize("store", ["trigger", "kuzu"], indirect=True)
duckdb_only = pytest.mark.parametrize("store", ["trigger"], indirect=True)


@pytest.fixture(params=list(STORES))
def store(request, tmp_path, tmp_path_factory):
    kind, capture = STORES[request.param]
    template = tmp_path_factory.getbasetemp() / f"daemon-{request.param}"
    if not template.exists():
        template.mkdir()
        kind(template).create(capture)
    shutil.copytree(template, tmp_path, dirs_exist_ok=True)
    return kind(tmp_path)


def eventually(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.025)
    return result


def file_states(folder):
    return {file: (file.stat().st_size, file.stat().st_mtime_ns) for file in folder.rglob("graph*")}


def to_arrow(columns):
    return bytes(write_table(pa.table(columns)))


def from_arrow(response):
    return pa.ipc.open_stream(response.raise_for_status().content).read_all()


class Daemon:
    """A `dbconn` process that logs JSON to a file."""

    def __init__(self, log, *arguments, **variables):
        self.log = log
        environment = {name: value for name, value in os.environ.items() if name != "DBCONN_TOKEN"}
        with log.open("w") as sink:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "dbconn", *map(str, arguments), "--log-json"],
                stderr=sink,
                cwd=ROOT,
                env=environment | variables,
            )

    def messages(self, start=""):
        records = map(json.loads, self.log.read_text().split("\n")[:-1])
        return [record["message"] for record in records if record["message"].startswith(start)]

    def wait_for(self, start, times=1):
        eventually(lambda: len(self.messages(start)) >= times or self.process.poll() is not None)
        return self.messages(start)[times - 1]

    def client(self, **options):
        url = self.wait_for("listening on ").split()[-1]
        assert url.startswith("http://127.0.0.1:")
        return httpx.Client(base_url=url, trust_env=False, verify=False, timeout=60, **options)

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(30)


@pytest.fixture
def start(tmp_path):
    daemons = []

    def start(*arguments, **variables):
        daemons.append(Daemon(tmp_path / f"log{len(daemons)}", *arguments, **variables))
        return daemons[-1]

    yield start
    for daemon in daemons:
        daemon.stop(signal.SIGKILL)
