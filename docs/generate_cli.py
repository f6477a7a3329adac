"""Rewrites the commands' part of cli.md from their --help. Run: python docs/generate_cli.py"""

from pathlib import Path

from typer.main import get_command
from typer.testing import CliRunner

from dbconn.cli import app

PAGE = Path(__file__).with_name("cli.md")
MARKER = "<!-- The rest is written by generate_cli.py. -->\n"


def commands(command=None, words=()):
    """Each command with the words that call it, the top level first."""
    command = command or get_command(app)
    yield words, command
    for name, child in getattr(command, "commands", {}).items():
        yield from commands(child, (*words, name))


def page():
    parts = [PAGE.read_text("utf-8").split(MARKER)[0] + MARKER]
    for words, _ in commands():
        text = CliRunner().invoke(app, [*words, "--help"], terminal_width=100, catch_exceptions=False).stdout
        parts.append(f"## {' '.join(['dbconn', *words])}\n\n```text\n{text}```\n")
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
