from collections.abc import Callable

from dbconn._core import Version

def install(
    library_path: str, current_version: Callable[[int, int], Version], is_checked_release: bool, /
) -> bool: ...
def generation(instance: int, /) -> int:
    """Changes with each ATTACH and DETACH; 0 if that cannot be told. Only within a statement of the instance."""

def set_enabled(enabled: bool, /) -> None:
    """Whether databases opened from now on get the native functions."""

def pinned(instance: int, index: int, query: int, /) -> Version | None: ...
