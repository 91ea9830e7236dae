"""Reading TOML within limits. `tomllib` takes time and memory as the square of a key's depth."""

import re
import tomllib
from typing import Any

from keelmark import UsageError

MOST_BYTES = 5_000_000
DEEPEST = 32
LONGEST_KEY = 1_000

_TOKEN = re.compile(
    r"""
    (?P<word>
        "{3} (?: [^"\\] | \\. | "(?!"") )*+ "{0,5}
      | '{3} (?: [^'] | '(?!'') )*+ '{0,5}
      | " (?: [^"\\\n] | \\. )*+ "?
      | ' [^'\n]*+ '?
      | [\w-]++
    )
    | \#[^\n]*+ | \S
    """,
    re.VERBOSE | re.DOTALL,
)
_TOO_DEEP = f"a setting is nested more than {DEEPEST} deep, the limit. No setting needs so many points or brackets."


def load_toml(text: str, name: str) -> dict[str, Any]:
    """Raises TOMLDecodeError, or a UsageError that starts with `name`."""
    require_small(len(text), name)
    _require_shallow(text, name)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        raise
    except ValueError:  # Python reads no integer of thousands of digits
        raise UsageError(f"{name} has a number too long to read. Shorten it, or put it in quotes.") from None
    require_modest_keys(document, name, text)
    return document


def require_small(size: int, name: str) -> None:
    if size > MOST_BYTES:
        raise UsageError(f"{name} is larger than {MOST_BYTES // 10**6} MB, the limit. Deliver data as a dataset.")


def require_modest_keys(value: Any, name: str, text: str = "", depth: int = 0) -> None:
    """Headings, dotted keys and brackets add up to a depth that none of them has alone."""
    if depth > DEEPEST:
        raise UsageError(f"{name}: {_TOO_DEEP}")
    for key in value if isinstance(value, dict) else ():
        if len(key) > LONGEST_KEY:
            raise UsageError(
                f'{_place(name, text, text.find(key))}: the key "{key[:30]}..." has {len(key):,} characters, and the '
                f"limit is {LONGEST_KEY:,}. Shorten it."
            )
    for inner in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        require_modest_keys(inner, name, text, depth + 1)


def _require_shallow(text: str, name: str) -> None:
    brackets = 0
    parts = 0  # of the dotted key that is being read
    previous = ""
    for token in _TOKEN.finditer(text):
        if token["word"]:
            parts = parts + 1 if previous == "." else 1
        elif token[0] in ("[", "{"):
            brackets += 1
        elif token[0] in ("]", "}"):
            brackets -= 1
        if max(parts, brackets) > DEEPEST:
            raise UsageError(f"{_place(name, text, token.start())}: {_TOO_DEEP}")
        previous = token[0]


def _place(name: str, text: str, position: int) -> str:
    line = text.count("\n", 0, position) + 1
    return f"{name} line {line}" if position >= 0 and "\n" in text else name
