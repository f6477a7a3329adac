"""The public graphs that lie beside the checkout, and their known answers."""

import json
import os
from pathlib import Path

import pytest

FOLDER = Path(os.environ.get("DBCONN_DATA", Path(__file__).parents[2] / "shared" / "data"))
GRAPHS = [
    "CollegeMsg.txt",
    "fb-forum.edges",
    "email-Enron.txt.gz",
    "usroads.mtx",
    "out.opsahl-powergrid",
    "routes.dat",
]


def path(name):
    if not (FOLDER / name).exists():
        pytest.skip(f"{name} is not in {FOLDER}; set DBCONN_DATA to the folder of public graphs")
    return FOLDER / name


def expected(name):
    return json.loads(path("expected.json").read_text())[name]
