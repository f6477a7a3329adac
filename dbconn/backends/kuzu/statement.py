"""Just enough of Cypher's grammar to tell what a statement may do. In doubt, it may."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

_TOKEN = re.compile(
    r"""(?P<skip>\s+|//[^\r\n]*|/\*.*?\*/)
      | '(?:[^'\\]|\\.)*' | "(?:[^"\\]|\\.)*"
      | (?:`[^`]*`)+
      | \d+(?:[eE]-?\d+)? | (?:\w|[^\x00-\x7f\s])(?:[\w$]|[^\x00-\x7f\s])*
      | .""",
    re.VERBOSE | re.DOTALL,
)
_ADDS_OR_REMOVES = {"CREATE", "MERGE", "DELETE", "COPY", "DROP", "ALTER", "IMPORT"}
_SETS = {"SET", "REMOVE"}
_CONTROLS = {"BEGIN", "COMMIT", "ROLLBACK", "CHECKPOINT", "COMMENT"}
_CACHED_LENGTH = 2000


@dataclass(frozen=True)
class Statement:
    text: str
    keywords: frozenset[str]  # those that matter here
    calls: frozenset[str]  # folded names that a bracket follows
    command: tuple[str, ...] = ()  # the first four tokens, folded

    @property
    def adds_or_removes(self) -> bool:
        return not self.keywords.isdisjoint(_ADDS_OR_REMOVES)

    @property
    def sets(self) -> bool:
        return not self.keywords.isdisjoint(_SETS)


def fold(name: str) -> str:
    """In keywords and in tables' names, Kùzu ignores the case of ASCII letters only."""
    return name.encode(errors="surrogatepass").upper().decode(errors="surrogatepass")


def unquoted(token: str) -> str:
    return token[1:-1] if token.startswith("`") else token


def tokens(text: str) -> Iterator[re.Match[str]]:
    return (match for match in _TOKEN.finditer(text) if not match["skip"])


def split(text: str) -> list[Statement]:
    return _split_short(text) if len(text) <= _CACHED_LENGTH else _split(text)


def _split(text: str) -> list[Statement]:
    statements, start = [], 0
    words: list[str] = []
    for token in tokens(text):
        if token[0] != ";":
            words.append(fold(token[0]))
            continue
        if words:
            statements.append(_classify(text[start : token.start()], words))
        start, words = token.end(), []
    return [*statements, _classify(text[start:], words)] if words or not statements else statements


_split_short = lru_cache(512)(_split)


def _classify(text: str, words: list[str]) -> Statement:
    keywords = (_ADDS_OR_REMOVES | _SETS).intersection(words) | _CONTROLS.intersection(words[:2])
    calls = {unquoted(name) for name, after in pairwise(words) if after == "("}
    command = words[1:5] if words[:1] == ["PROFILE"] else words[:4]
    return Statement(text, frozenset(keywords), frozenset(calls), tuple(command))
