"""Starting Spark, and running tasks on it. PySpark is imported only when it is needed."""

import os
import re
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dbconn.errors import Error, InputError

Task = Callable[[], None]


@contextmanager
def session(master: str, settings: Mapping[str, str]) -> Iterator[Any]:
    try:
        from pyspark.sql import SparkSession
    except ImportError:
        raise Error(
            "indexing a lake needs PySpark; in dbconn's checkout, run: pip install '.[spark]'"
        ) from None
    home = os.environ.get("JAVA_HOME")
    if not shutil.which(Path(home, "bin", "java") if home else "java"):
        place = f"JAVA_HOME ({home})" if home else "the PATH"
        raise Error(
            f"Spark needs Java 17 or later, but there is none in {place}; install it or set JAVA_HOME"
        )
    defaults = {"spark.log.level": "ERROR", "spark.ui.showConsoleProgress": str(sys.stderr.isatty())}
    if master.startswith("local"):
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)  # the one that has dbconn
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        defaults |= {"spark.ui.enabled": "false", "spark.driver.host": "127.0.0.1"}
    try:
        builder = SparkSession.builder.master(master).appName("dbconn lake")
        spark = builder.config(map={**defaults, **settings}).getOrCreate()
    except Exception as error:
        raise Error(
            f"Spark did not start on {master!r}: {_cause(error)}. Check the master, and that Java is 17 or later"
        ) from error
    try:
        yield spark
    finally:
        spark.stop()


def context_of(spark: Any) -> Any:
    try:
        return spark.sparkContext
    except Exception:
        raise InputError(
            f"expected a classic SparkSession, not one of Spark Connect, but got {type(spark).__name__}"
        ) from None


def run(context: Any, tasks: Sequence[Task]) -> list[Error]:
    """One Spark job. Spark retries a task that crashes; what a retry cannot mend comes back in the list."""
    try:
        outcomes = context.parallelize(tasks, len(tasks)).map(_attempt).collect()
    except Exception as error:
        cause = _cause(error)
        advice = "; install dbconn in every executor's Python" if "No module named" in cause else ""
        raise Error(f"a Spark job failed, and nothing was published: {cause}{advice}") from error
    return [outcome for outcome in outcomes if outcome is not None]


def _attempt(task: Task) -> Error | None:
    try:
        task()
    except Error as error:
        return error
    return None


def _cause(error: Exception) -> str:
    """The one line that matters among Java's and Python's stack traces."""
    text = str(error)
    in_python = re.findall(r"^\w+Error: .*", text, re.MULTILINE)
    in_java = re.findall(r"^: [\w.$]+: (.*)", text, re.MULTILINE)
    return str([*in_python, *in_java, text.strip().partition("\n")[0]][0]).rstrip(".")
