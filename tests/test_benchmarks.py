"""The benchmarks run, and their own checks of the answers pass. Nothing here is timed."""

import json
import subprocess
import sys

import pytest

from benchmarks.__main__ import SUITES


@pytest.mark.parametrize(
    "suite", [suite for suite in SUITES if suite != "lake"]
)  # tests/spark covers the lake
def test_quick_mode(suite, tmp_path):
    subprocess.run([sys.executable, "-m", "benchmarks", suite, "--quick", "--output", tmp_path], check=True)
    rows = json.loads((tmp_path / "results.json").read_text())["suites"][suite]
    assert rows and all(row["ours"] > 0 and row["theirs"] > 0 for row in rows)
    assert rows[0]["name"] in (tmp_path / "results.md").read_text()
