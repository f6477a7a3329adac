"""Logging and signals for a process that runs for long."""

import json
import logging
import signal
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

from dbconn.daemon.settings import Settings

logger = logging.getLogger("dbconn")


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        message = record.getMessage()
        trace = self.formatException(record.exc_info) if record.exc_info else ""
        if self._as_json:
            fields = {"time": time, "level": record.levelname, "logger": record.name, "message": message}
            return json.dumps(fields | ({"exception": trace} if trace else {}))
        # Messages quote users' text, which must neither pose as a record nor steer a terminal.
        lines = (
            repr(line)[1:-1] if not line.isprintable() else line
            for line in f"{message}\n{trace}".splitlines()
        )
        return f"{time} {record.levelname} " + "\n  ".join(lines)


@contextmanager
def logging_to_stderr(settings: Settings) -> Iterator[None]:
    root, handler = logging.getLogger(), logging.StreamHandler()
    handler.setFormatter(_Formatter(settings.log_json))
    root.addHandler(handler)
    level = logger.level
    logger.setLevel(settings.log_level.upper())
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: logger.warning("%s", message)
            yield
    finally:
        root.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def stopping_on_signals(stop: Callable[[], None]) -> Iterator[None]:
    """SIGTERM and Ctrl-C call `stop`, and interrupt nothing. A second Ctrl-C does interrupt."""

    def handle(number: int, frame: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        stop()

    previous = {number: signal.signal(number, handle) for number in (signal.SIGTERM, signal.SIGINT)}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
