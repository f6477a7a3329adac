"""Failures, warnings and notices as lines on standard error, and the exit codes."""

import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from functools import wraps
from typing import Any, NoReturn

import typer

from dbconn.cli._output import note
from dbconn.errors import BusyError, Error, InputError, RecoveryWarning


class ExitCode(IntEnum):
    OK = 0
    CHECK_FAILED = 1
    BAD_INPUT = 2
    BUSY = 3
    FAILED = 4
    INTERRUPTED = 130
    PIPE_CLOSED = 141


def fail(message: str, code: ExitCode) -> NoReturn:
    note(message, "error")
    raise typer.Exit(code)


def reporting(command: Callable[..., None]) -> Callable[..., None]:
    """Wraps a command so that a user's mistake ends in a message and an exit code, not a traceback."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        try:
            with _notices():
                command(**arguments)
            sys.stdout.flush()
        except InputError as error:
            fail(str(error), ExitCode.BAD_INPUT)
        except BusyError as error:
            fail(str(error), ExitCode.BUSY)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes again at exit
            raise typer.Exit(ExitCode.PIPE_CLOSED) from None
        except (Error, OSError) as error:
            fail(str(error), ExitCode.FAILED)
        except KeyboardInterrupt:
            fail("interrupted", ExitCode.INTERRUPTED)

    return run


class _NoticeHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage(), "error" if record.levelno >= logging.ERROR else "note")


@contextmanager
def _notices() -> Iterator[None]:
    """Takes the place of logging's last resort, so a command that sets up logging sees no line twice."""
    previous, logging.lastResort = logging.lastResort, _NoticeHandler(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", RecoveryWarning)
            warnings.showwarning = lambda message, *_, **__: note(str(message), "warning")
            yield
    finally:
        logging.lastResort = previous
