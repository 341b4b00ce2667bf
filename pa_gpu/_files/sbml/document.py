"""Checks that a text is plain, whole SBML before libSBML sees it, so that no entity or other file is ever loaded."""

import re
from typing import Any
from xml.parsers import expat

from ..._errors import InputError, shorten

_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>")
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
# These only draw or group the model, and leave its meaning alone.
_HARMLESS_PACKAGES = ("layout", "render", "groups")
# libSBML recurses over a formula, in which a long sum is as deep as it is long.
_MOST_DEPTH, _MOST_OPERANDS = 300, 3000
# libSBML's numbers for faults in metadata, annotations and notes.
_COSMETIC = frozenset([10307, 10308, 10309, *range(10401, 10405), *range(10801, 10805)])


def read_document(text: str) -> Any:
    """The text is decoded already, so the encoding that it declares is dropped."""
    declared = _DECLARATION.match(text)
    body = "\n" * declared[0].count("\n") + text[declared.end() :] if declared else text
    _check_xml(body)
    try:
        import libsbml
    except ImportError:
        raise InputError("reading SBML needs python-libsbml: install pa-gpu with its 'sbml' extra.") from None
    document = libsbml.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{body}')
    for error in map(document.getError, range(document.getNumErrors())):
        is_cosmetic = error.getErrorId() in _COSMETIC or error.getPackage() in _HARMLESS_PACKAGES
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and not is_cosmetic:
            detail = shorten(" ".join(error.getMessage().strip().split("\n")[-1].split()), 240)
            fault = error.getShortMessage().rstrip(".")
            raise InputError(f"line {error.getLine()} is not valid SBML. {fault}: {detail}")
    if document.getModel() is None:
        raise InputError("this SBML file has no <model>.")
    return document


def _check_xml(text: str) -> None:
    parser = expat.ParserCreate(namespace_separator=" ")
    operands: list[int] = []
    packages: list[str] = []

    def refuse_doctype(*_: object) -> None:
        raise InputError("it has a <!DOCTYPE>, which SBML does not use. Entities and other files are never loaded.")

    def note_namespace(_: str | None, uri: str | None) -> None:
        if not operands and (match := _PACKAGE.fullmatch(uri or "")) and match[1] not in _HARMLESS_PACKAGES:
            packages.append(match[1])

    def enter(name: str, attributes: dict[str, str]) -> None:
        space, _, tag = name.rpartition(" ")
        if not operands and tag != "sbml":
            raise InputError(f"this is XML, but not SBML: it starts with <{shorten(tag)}>, not <sbml>.")
        if not operands and attributes.get("level", "").strip() == "1":
            raise InputError("this is SBML Level 1. Convert it to Level 2 or 3.")
        if packages and (match := _PACKAGE.fullmatch(space)) and match[1] in packages:
            raise InputError(f"line {parser.CurrentLineNumber} has <{match[1]}:{tag}>. {_refusal(match[1])}")
        if operands and space.endswith("MathML") and tag != "math":
            operands[-1] += 1
        operands.append(0)
        if len(operands) > _MOST_DEPTH or sum(operands) > _MOST_OPERANDS:
            raise InputError(f"line {parser.CurrentLineNumber} is nested too deeply, or is in too long a formula.")

    parser.StartDoctypeDeclHandler, parser.StartNamespaceDeclHandler = refuse_doctype, note_namespace
    parser.StartElementHandler, parser.EndElementHandler = enter, lambda _: operands.pop()
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        kind = "it is damaged" if text.lstrip().startswith("<") else "this is not XML, so it is not SBML"
        raise InputError(f"{kind}: {expat.ErrorString(error.code)}, at line {error.lineno}.") from None
    if packages:
        raise InputError(_refusal(packages[0]))


def _refusal(package: str) -> str:
    return f"The SBML package {package!r} is not supported.{' Flatten the model first.' * (package == 'comp')}"
