import pytest
from typer.testing import CliRunner

from dbconn.cli import app


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs `dbconn` in this process, in an empty folder, and checks its exit code."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0, input=None):
        result = CliRunner().invoke(app, list(map(str, arguments)), input=input, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run
