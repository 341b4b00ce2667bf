"""Finds numbers that are set apart by spaces alone, as NumPy prints them. `[1 -2]` would be read as `[-1]`."""

import re
from dataclasses import dataclass

from .._errors import warn
from .tokens import ParseError, Token

# Most texts have no such gap, and their tokens are not looked at.
_SUSPECT = re.compile(r"[\w.)\]）]\s++(?:[^\w\s*/^=<>!]\S|[^\W\d]|\()")
_ADVICE = "Write a list with commas, as in [1, -2]. For arithmetic, write 1 - 2 or 2*x."


@dataclass
class _Group:
    """The whole text, or what is in one pair of brackets."""

    is_list: bool = False
    is_whole: bool = False
    has_comma: bool = False
    only_numbers: bool = True  # since the last comma
    gap: int | None = None  # where a space may stand for a comma, since the last comma


def check_spacing(text: str, tokens: list[Token], label: str) -> None:
    """Refuses a list, or a whole text, that seems to lack commas. Elsewhere a gap only gets a warning."""
    if not _SUSPECT.search(text):
        return
    groups = [_Group(is_whole=True)]
    for at, token in enumerate(tokens):
        group, follows_operand = groups[-1], at > 0 and _ends_operand(tokens[at - 1])
        if follows_operand and group.gap is None and _may_start_entry(text, tokens, at, group.is_list):
            group.gap = token.start
        if token.text in (",", ")", "]") or token.kind == "end":
            group.has_comma |= token.text == ","
            if group.gap is not None and (group.only_numbers or (group.is_list and not group.has_comma)):
                error = ParseError(f"only a space separates these values. {_ADVICE}", group.gap)
                if group.is_list or (group.is_whole and (token.kind == "end" or tokens[at + 1].kind == "end")):
                    raise error
                warn(f"{error.pointing_into(text, label)}")
            group.gap, group.only_numbers = None, True
            if token.text != "," and len(groups) > 1:
                groups.pop()
        elif token.kind != "number" and token.text not in ("+", "-"):
            is_imaginary = token.text in ("j", "J", "i") and at > 0 and tokens[at - 1].kind == "number"
            if is_imaginary and at > 2 and group.gap == tokens[at - 2].start and tokens[at - 3].kind == "number":
                group.gap = None  # 1 -2j is one number.
            group.only_numbers &= is_imaginary
            if token.text in ("(", "["):
                groups.append(_Group(is_list=token.text == "[" and not follows_operand, is_whole=at == 0))


def _ends_operand(token: Token) -> bool:
    return token.kind != "symbol" or token.text in (")", "]")


def _may_start_entry(text: str, tokens: list[Token], at: int, in_list: bool) -> bool:
    """A sign with a space before it and none after, or in a list, a factor that has a space in place of `*`."""
    token = tokens[at]
    if not text[token.start - 1].isspace():
        return False
    if token.text in ("+", "-"):
        return not text[tokens[at + 1].start - 1].isspace()
    starts_factor = token.kind in ("name", "builtin") or token.text == "("
    return in_list and starts_factor and tokens[at - 1].kind not in ("name", "builtin")
