"""Why RE2, which runs DuckDB's regular expressions, cannot run a pattern."""

import re

_SPLIT_IT = "Write the parts as patterns of their own, each of which must match or must not."
# By RE2's own complaint, the more particular first.
_CAUSES = {
    r"invalid perl operator: \(\?[=!]": f"has no lookahead, (?= or (?!. {_SPLIT_IT}",
    r"invalid perl operator: \(\?<": f"has no lookbehind, (?<= or (?<!. {_SPLIT_IT}",
    r"invalid escape sequence: \\[1-9gk]|invalid perl operator: \(\?P": (
        "has no backreferences, such as \\1. Compare the parts in a rule, with regexp_extract."
    ),
    r"invalid perl operator: \(\?>|bad repetition operator": (
        "has no atomic groups or possessive repeats, such as (?> or ++. Use a plain group or repeat."
    ),
    r"invalid perl operator": "has only the flags i, m, s and U, and no comments or conditions. Remove that group.",
    r"invalid escape sequence: \\Z": "has no \\Z. Write $ for the end of the text.",
    r"invalid escape sequence: \\[uU]": "has no \\u. Write the letter itself, or its code as \\x{e9}.",
    r"invalid escape sequence": "does not know that escape. Remove its backslash, or double it to match one.",
    r"invalid repetition size|pattern too large": "repeats at most 1,000 times. Use +, and check the length apart.",
    r"invalid (character class|named capture)|no argument for repetition|missing [)\]]|unexpected \)|trailing \\": (
        "cannot read this one. Correct it; a bracket, * or + that stands for itself needs a backslash."
    ),
}


def pattern_advice(complaint: str) -> str | None:
    """None unless DuckDB's complaint is about a pattern."""
    for wording, cause in _CAUSES.items():
        if re.search(rf'(?:Invalid Input Error|compile regex ".*"): (?:{wording})', complaint):
            return f"Patterns run on RE2, which {cause}"
    return None
