"""Writes small SBML files from plain descriptions."""

import re

import libsbml

_DEFAULTS = {
    "compartment": {"constant": "true", "spatialDimensions": 3},
    "species": {
        "compartment": "cell",
        "hasOnlySubstanceUnits": "false",
        "boundaryCondition": "false",
        "constant": "false",
    },
    "parameter": {"constant": "false"},
}


def math(formula):
    text = libsbml.writeMathMLToString(libsbml.parseL3Formula(formula))
    return text[text.index("<math") :]


def _list(name, items):
    return f"<listOf{name}>\n{''.join(items)}</listOf{name}>\n" if items else ""


def _elements(tag, entries, key):
    """An entry is the value of the attribute `key`, or all the attributes."""
    for name, entry in entries.items():
        attributes = {"id": name} | _DEFAULTS[tag] | (entry if isinstance(entry, dict) else {key: entry})
        yield f"<{tag} " + " ".join(f'{one}="{value}"' for one, value in attributes.items()) + "/>\n"


def _reaction(name, text, level):
    """Such as "2 A + B -> C; k*A*B; k=3"."""
    scheme, law, *own = text.split(";")
    fixed = ' constant="true"' * (level > 2)
    sides = [
        [
            f'<speciesReference species="{species}" stoichiometry="{size or 1}"{fixed}/>'
            for size, species in re.findall(r"([0-9.]*) *([A-Za-z_]\w*)", side)
        ]
        for side in scheme.split("->")
    ]
    tag = "localParameter" if level > 2 else "parameter"
    values = [f'<{tag} id="{key.strip()}" value="{value}"/>' for key, value in (one.split("=") for one in own)]
    lists = _list("Reactants", sides[0]) + _list("Products", sides[1])
    law = f"<kineticLaw>{math(law)}{_list(tag[0].upper() + tag[1:] + 's', values)}</kineticLaw>"
    return f'<reaction id="{name}" reversible="true">{lists}{law}</reaction>\n'


def sbml(species=(), reactions=(), parameters=(), cells=(), rules=(), starts=(), functions=(), level=3, more=""):
    """The rule named "x'" is a rate rule."""
    space, version = ("level3/version2/core", 2) if level > 2 else ("level2/version4", 4)
    kinds = {key: "rateRule" if key.endswith("'") else "assignmentRule" for key in rules}
    parts = {
        "FunctionDefinitions": [
            f'<functionDefinition id="{key}">{math(text)}</functionDefinition>' for key, text in dict(functions).items()
        ],
        "Compartments": [*_elements("compartment", {"cell": 1} | dict(cells), "size")],
        "Species": [*_elements("species", dict(species), "initialConcentration")],
        "Parameters": [*_elements("parameter", dict(parameters), "value")],
        "InitialAssignments": [
            f'<initialAssignment symbol="{key}">{math(text)}</initialAssignment>' for key, text in dict(starts).items()
        ],
        "Rules": [f'<{tag} variable="{key.rstrip(chr(39))}">{math(rules[key])}</{tag}>' for key, tag in kinds.items()],
        "Reactions": [_reaction(f"R{number}", text, level) for number, text in enumerate(reactions, 1)],
    }
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<sbml xmlns="http://www.sbml.org/sbml/{space}" level="{level}" version="{version}">\n<model id="made">\n'
        f"{''.join(_list(name, items) for name, items in parts.items())}{more}</model>\n</sbml>\n"
    )
