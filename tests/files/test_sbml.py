"""SBML files: their meaning, what can be freed, and what is refused."""

import math
import pickle

import numpy as np
import pytest
from click.testing import CliRunner

import pa_gpu as pa
from pa_gpu._cli import cli

pytest.importorskip("libsbml")
from support.sbml import math as mathml
from support.sbml import sbml

EXCHANGE = {"species": {"A": 3, "B": 0}, "reactions": ["A -> B; cell*(k*A - B)"], "parameters": {"k": 2}}


@pytest.fixture
def load(tmp_path):
    def load(text=None, **parts):
        (path := tmp_path / "model.xml").write_text(text or sbml(**parts), encoding="utf-8")
        return pa.load(path)

    return load


def state(system):
    found = system.roots()
    (root,) = found
    assert root.proven and root.stable is True
    return pytest.approx(dict(zip(found.variables, root.point)))


@pytest.mark.parametrize("level", [2, 3])
def test_totals_take_their_values_from_the_initial_state(load, level):
    system = load(species={"M": 4, "D": 3}, reactions=["2 M -> D; k*M^2 - D; k=1"], level=level)
    assert system.relations["total 1"] == "M + 2*D == initial_M + 2*initial_D"
    assert state(system) == {"M": 2, "D": 4} and system.variables["M"][:2] == (0, 1e30)
    assert np.allclose(system.roots()[0].eigenvalues, [-9]) and "range from 0 to 1e+30" in repr(system.roots())


def test_amounts_concentrations_and_compartments(load):
    species = {
        "A": {"initialAmount": 6},
        "B": {"compartment": "core", "initialConcentration": 2},
        "C": {"compartment": "core", "initialConcentration": 4, "hasOnlySubstanceUnits": "true"},
    }
    system = load(species=species, cells={"cell": 3, "core": 0.5}, reactions=["A -> B; A - B", "B -> C; B - C"])
    assert state(system) == {"A": 2, "B": 2, "C": 2}
    jacobian = [[-1 / 3, 1 / 3, 0], [2, -4, 2], [0, 1, -1]]
    assert np.allclose(system.roots()[0].eigenvalues, sorted(np.linalg.eigvals(jacobian))[1::-1])
    assert state(system.replace(constants={"core": 0.1})) == dict.fromkeys("ABC", 6.6 / 4.1)


def test_local_parameters_functions_and_boundary_species(load):
    system = load(
        species={"S": {"initialConcentration": 3, "boundaryCondition": "true"}, "A": 0},
        parameters={"k": 5},
        functions={"hill": "lambda(k, A, k^2/(A + k^2))"},
        reactions=["S -> A; k*hill(S, K); k=4; K=9", "A -> ; k*A"],
    )
    assert state(system) == {"A": 0.4} and system.constants.keys() >= {"S", "k", "R1_k", "K"}
    with pytest.raises(pa.InputError, match="Did you mean 'R1_d', 'R2_d'"):
        load(species={"A": 1}, reactions=[" -> A; d; d=1", "A -> ; d*A; d=2"]).replace(constants={"d": 1})


def test_rules_and_initial_assignments(load):
    system = load(
        species={"A": 0, "B": 0},
        parameters={"k": 2, "twice": {}, "back": {}, "V": 0, "start": {}},
        starts={"twice": "2*k", "A": "twice + 1", "B": "back", "start": "A"},
        rules={"back": "A*twice", "V'": "-R1 - start - V"},
        reactions=["A -> B; back - B"],
    )
    assert state(system) == {"A": 5, "B": 20, "V": -5}
    assert state(system.replace(constants={"k": 1})) == {"A": 3, "B": 6, "V": -3}
    freed = system.replace(variables={"k": (0, 3), "V": (-9, 0)})
    assert freed.expose == ("k", "V") and freed.solve().contains([[1, -3], [1, -4]]).tolist() == [True, False]


def test_a_compartment_that_grows_dilutes_its_species(load):
    cells = {"cell": {"size": 1, "constant": "false"}}
    system = load(**EXCHANGE | {"species": {"A": 3, "B": 0, "E": 2}}, cells=cells, rules={"cell'": "E - cell/2"})
    assert state(system) == {"A": 0.5, "B": 1, "E": 1, "cell": 2}
    system = load(**EXCHANGE | {"parameters": {"k": 2, "r": 1}}, cells=cells, rules={"r'": "2 - r", "cell": "r^3"})
    assert state(system) == {"A": 1 / 8, "B": 1 / 4, "r": 2} and np.allclose(system.roots()[0].eigenvalues, [-1, -3])


def test_conversion_factors_and_stoichiometries_by_formula(load):
    parts = {"reactions": [" -> A; 1", "A -> ; A"], "parameters": {"c": 3}}
    text = sbml(species={"A": {"initialAmount": 0, "conversionFactor": "c"}}, starts={"made": "2*c"}, **parts)
    system = load(text.replace("<speciesReference ", '<speciesReference id="made" ', 1))
    assert state(system) == {"A": 6} and np.allclose(system.roots()[0].eigenvalues, [-3])
    by_formula = f"><stoichiometryMath>{mathml('c + 1')}</stoichiometryMath></speciesReference>"
    assert state(load(sbml(species={"A": 0}, level=2, **parts).replace('stoichiometry="1"/>', by_formula, 1))) == {
        "A": 4
    }


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("2^(3^2) - 8*(2^3)^2 - -2^2 + (-2)^2", 8),
        ("8/(4/2) - (3 - 1) - 8/4/2 + 2^-1", 1.5),
        ("log(100) + ln(exponentiale) + log(2, 8) + root(4, 16) + sqrt(9) + root(3, 8)", 13),
        ("rem(-7, 2) + 10*quotient(-7, 2) + factorial(3) + ceil(0.5) + max(1, 2, 3) + min(4)", -17),
        ("piecewise(1, 1 > 2, 2, xor(true, false, 1 < 2), 3, implies(false, false) && !(1 == 2), 4)", 3),
        ("piecewise(5, lt(1, 2, 3) || false) + (2 > 1) + piecewise(1, 0, 2)", 8),
        (
            "sech(1) + arccot(2) + arcsec(2) + coth(2)",
            1 / math.cosh(1) + math.atan(0.5) + math.pi / 3 + 1 / math.tanh(2),
        ),
        ("avogadro*1.5e-23", 9.033212685),
    ],
)
def test_the_meaning_of_formulas(load, formula, value):
    assert state(load(parameters={"x": 0}, rules={"x'": f"{formula} - x"})) == {"x": value}


def test_ids_may_be_the_words_of_the_language(load):
    parameters = {"exp": 2, "e": 3, "j": 1, "AND": 5, "x": 0}
    text = sbml(parameters=parameters, rules={"x'": "exp*exp(0) + e*ln(exponentiale) + 2*j + AND - x"})
    assert state(load(text.replace("AND", "and"))) == {"x": 12}


def test_a_product_that_only_accumulates_is_left_out(load):
    with pytest.warns(UserWarning, match="only accumulate: P"):
        system = load(species={"A": 0, "P": 0}, reactions=[" -> A; 2", "A -> P; A"])
    assert state(system) == {"A": 2} and "accumulate: P" in repr(system.roots())
    with pytest.raises(pa.InputError, match="'P' takes no range"):
        system.replace(variables={"P": (0, 1)})


def test_replacing_a_value_finds_the_totals_anew(load, tmp_path):
    reactions = [*EXCHANGE["reactions"], " -> A; leak*(7 - A)"]
    closed = load(**EXCHANGE | {"reactions": reactions, "parameters": {"k": 2, "leak": 0}})
    assert state(closed) == {"A": 1, "B": 2} and state(closed.replace(constants={"initial_A": 6})) == {"A": 2, "B": 4}
    closed.replace(variables={"A": (0, 4), "B": (0, 20)}).solve(resolution=8).save(tmp_path / "saved.npz")
    for system in (closed, pickle.loads(pickle.dumps(closed)), pa.Solution.load(tmp_path / "saved.npz").system):
        assert state(system.replace(variables={"A": (0, 9)}, constants={"leak": 0.1})) == {"A": 7, "B": 14}
    held = closed.replace(constants={"A": 5})
    assert state(held) == {"B": 10} and state(held.replace(variables={"A": (0, 9)})) == {"A": 1, "B": 2}


def test_the_bounds_that_a_picture_finds_do_not_outlive_it(load, tmp_path):
    solution = load(**EXCHANGE).replace(variables={"k": (1, 2), "A": (0, 1e3)}).solve(resolution=16)
    assert solution.proven.count == solution.count > 0
    solution.save(tmp_path / "saved.npz")
    for system in (solution.system, pa.Solution.load(tmp_path / "saved.npz").system):
        assert system.variables["B"][:2] == (0, 1e30)
        assert state(system.replace(constants={"k": 2, "initial_A": 300})) == {"A": 100, "B": 200}


def test_the_command_reads_a_file(tmp_path):
    (path := tmp_path / "model.sbml").write_bytes(sbml(**EXCHANGE).replace("made", 'made" name="é').encode("utf-16"))
    output = CliRunner().invoke(cli, ["roots", str(path), "-c", "k=0.5"]).output
    assert "stable     A = 2  B = 1" in output and "range from 0 to 1e+30" in output


def changed(old, new, **parts):
    text = sbml(**EXCHANGE | parts)
    assert old in text
    return text.replace(old, new, 1)


EVENT = (
    '<listOfEvents><event id="dose" useValuesFromTriggerTime="true"><trigger initialValue="true" persistent="true">'
    f"{mathml('A > 1')}</trigger></event></listOfEvents>"
)
ALGEBRAIC = f"<listOfRules><algebraicRule>{mathml('k - 1')}</algebraicRule></listOfRules><listOfReactions>"
COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true" level='
DOUBLING = {"f0": "lambda(x, x + x)"} | {f"f{n + 1}": f"lambda(x, f{n}(f{n}(x)))" for n in range(8)}
REFUSED = {
    "<event> 'dose'": sbml(**EXCHANGE, more=EVENT),
    "'R1' uses <csymbol> time": sbml(**EXCHANGE | {"reactions": ["A -> B; A*time"]}),
    "<assignmentRule> 'k' uses <csymbol> delay": sbml(**EXCHANGE, rules={"k": "delay(A, 1)"}),
    "<algebraicRule>": changed("<listOfReactions>", ALGEBRAIC),
    "marked as fast": changed('reversible="true"', 'fast="true"', level=2),
    "package 'comp'": changed("level=", COMP),
    "<comp:listOfPorts>": changed("level=", COMP, more="<comp:listOfPorts/>"),
    "DOCTYPE": changed("<sbml", '<!DOCTYPE sbml [<!ENTITY x SYSTEM "other.txt">]><sbml'),
    "starts with <html>": "<html></html>",
    "not XML": "x = 1",
    "damaged": sbml(**EXCHANGE)[:-30],
    "Level 1": changed('level="3"', 'level="1"'),
    "not valid SBML": changed('value="2"', 'value="2,5"'),
    "'k' has no finite value": changed('value="2"', ""),
    "'A' has no initial value": changed('initialConcentration="3"', ""),
    "'q', which is not declared": sbml(**EXCHANGE | {"reactions": ["A -> B; q*A"]}),
    "'C', which is no species": sbml(**EXCHANGE | {"reactions": ["A -> C; A"]}),
    "'A' is declared twice": sbml(**EXCHANGE | {"parameters": {"k": 1, "A": 1}}),
    "depends on a concentration": sbml(**EXCHANGE, rules={"cell": "A"}),
    "in a circle": sbml(**EXCHANGE | {"parameters": {"k": 1, "m": 1}}, rules={"k": "m", "m": "k"}),
    "calls itself": sbml(**EXCHANGE, functions={"f": "lambda(x, f(x))"}, rules={"k": "f(1)"}),
    "too long": sbml(**EXCHANGE, functions=DOUBLING, rules={"k": "f8(A)"}),
    "no steady state to find": sbml(species={"A": 1}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_refused_is_named(load, message):
    with pytest.raises(pa.InputError, match=f"model.xml: .*{message}"):
        load(REFUSED[message])
