"""Each program in examples/, on its own data and on a real file."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests import shared_data

EXAMPLES = Path(__file__).parents[1] / "examples"


def run(name, *arguments):
    return subprocess.check_output([sys.executable, EXAMPLES / name, *arguments], text=True)


@pytest.mark.parametrize(
    ("name", "file", "expected"),
    [
        ("demo.py", None, ["-> True", "-> False", "SciPy agrees"]),
        ("demo.py", "usroads.mtx", ["129,164 vertices, 56 components", "-> False", "SciPy agrees"]),
        ("islanding.py", None, ["N-1: 4 of 274", "N-2", "ALARM: a grid of 240"]),
        ("islanding.py", "out.opsahl-powergrid", ["N-1: 1611 of 6594", "ALARM: a grid of 4941"]),
        ("entity_resolution.py", None, ["Second batch", "Scores corrected"]),
        ("contact_tracing.py", None, ["in 504 recent contacts", "0 are linked. The table still has 4000"]),
        ("contact_tracing.py", "CollegeMsg.txt", ["Week of 2004-05-31", "0 are linked"]),
    ],
)
def test_an_example(name, file, expected):
    output = run(name, *([shared_data.path(file)] if file else []))
    assert all(part in output for part in expected), output


def test_entity_resolution_on_a_file(tmp_path):
    lines = ["match_probability,unique_id_l,unique_id_r", "0.95,a,b", "0.99,b,c", "0.97,c,d", "0.2,d,e"]
    (tmp_path / "matches.csv").write_text("\n".join(lines))
    output = run("entity_resolution.py", tmp_path / "matches.csv")
    assert "Scores corrected: 1 clusters; 0 merged, 0 split, 1 of 1 ids kept" in output
