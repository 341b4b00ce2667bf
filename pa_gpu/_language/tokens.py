"""Text to tokens. Mathematics as people type or paste it becomes its plain ASCII spelling here."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from .._errors import InputError

MOST_CHARACTERS = 10**7

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_FROM_SUPERSCRIPT = str.maketrans(_SUPERSCRIPTS + "⁻⁺", "0123456789-+")
_LETTER = rf"[^\W\d{_SUPERSCRIPTS}¼-¾⅐-⅞]"
# Accents that are encoded apart from their letter.
MARKS = r"\u0300-\u036f\u0653-\u0655\u1ab0-\u1aff\u1dc0-\u1dff\u20d0-\u20ff\u3099\u309a"
NAME = re.compile(rf"{_LETTER}(?:{_LETTER}|[0-9{MARKS}])*")
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_TOKEN = re.compile(
    r"[\s\u200b-\u200f\u2060\ufeff]*(?:"
    rf"(?P<number>(?:{_DIGITS}\.?(?:{_DIGITS})?|\.{_DIGITS})(?:[eE][-+−–]?[0-9]+)?)"
    rf"|(?:(?:(?:np|numpy)(?:\.linalg)?|c?math|(?:scipy\.)?special)\.(?P<builtin>{NAME.pattern}))"
    rf"|(?P<name>{NAME.pattern})"
    rf"|(?P<superscript>[⁻⁺]?[{_SUPERSCRIPTS}]+)"
    r"|(?P<symbol>\*\*|[=!<>]=|.)"
    r"|(?P<end>\Z))",
    re.DOTALL,
)
_PLAIN_SYMBOLS = {
    typed: plain
    for plain, spellings in {
        "-": "−–‐‑－",
        "+": "＋",
        "*": "×·⋅∙∗",
        "/": "÷⁄∕",
        "**": "^",
        "==": "=＝",
        "!=": "≠",
        "<=": "≤⩽≦",
        ">=": "≥⩾≧",
        "(": "（",
        ")": "）",
    }.items()
    for typed in spellings
}
KEYWORDS = frozenset({"and", "or", "not"})


class Token(NamedTuple):
    kind: str  # "number", "name", "builtin" (a name after `np.`), "superscript", "symbol" or "end"
    text: str
    start: int


class ParseError(InputError):
    """A fault at a known place in the text. Whoever knows where the text came from adds that."""

    def __init__(self, cause: str, position: int) -> None:
        super().__init__(cause)
        self.cause, self.position = cause, position

    def pointing_into(self, text: str, label: str) -> InputError:
        """The error for users: the label, the cause, and the text with a mark under the place."""
        start = max(0, self.position - 60)
        shown = "".join(c if c.isprintable() else " " for c in text[start : self.position + 60])
        before, after = "..." * (start > 0), "..." * (len(text) > self.position + 60)
        mark = " " * (len(before) + self.position - start) + "^"
        return InputError(f"{label}, column {self.position + 1}: {self.cause}\n    {before}{shown}{after}\n    {mark}")


def is_raised(character: str) -> bool:
    """Whether it is a superscript. Unicode takes ⁿ for a letter that looks like n, which would make 2ⁿ a product."""
    return unicodedata.decomposition(character).startswith("<super>")


def declared_as(word: str, names: Collection[str]) -> str | None:
    """The declared name that a word is, however its accents are encoded. Failing that, the one that it looks like."""
    if word in names:
        return word
    for form in ("NFC", "NFKC"):
        plain = unicodedata.normalize(form, word)
        alike = [name for name in names if unicodedata.normalize(form, name) == plain]
        if len(alike) == 1:
            return alike[0]
    return None


@lru_cache(maxsize=256)
def _words(text: str) -> frozenset[str]:
    return frozenset(match["name"] for match in _TOKEN.finditer(text) if match["name"])


def names_in(text: str, names: Collection[str]) -> set[str]:
    """Those of the declared names that a text may use."""
    found = (word if word.isascii() else declared_as(word, names) for word in _words(text))
    return {name for name in found if name is not None and name in names}


def tokenize(text: str) -> list[Token]:
    """The tokens, the last of which is the end. Any other character is a symbol, for the parser to judge."""
    if len(text) > MOST_CHARACTERS:
        raise ParseError(f"the text is too long: the limit is {MOST_CHARACTERS:,} characters.", MOST_CHARACTERS)
    tokens = []
    for match in _TOKEN.finditer(text):
        kind = str(match.lastgroup)
        word, start = match[kind], match.start(kind)
        if kind == "symbol":
            word = _PLAIN_SYMBOLS.get(word, word)
        elif kind == "number":
            word = word.replace("_", "").replace("−", "-").replace("–", "-")
        elif kind == "superscript":
            word = word.translate(_FROM_SUPERSCRIPT)
        elif kind == "name" and word in KEYWORDS:
            kind = "symbol"
        tokens.append(tuple.__new__(Token, (kind, word, start)))
        if kind == "end":
            break
    return tokens
