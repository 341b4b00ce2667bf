"""Gathers the rows of a run, and writes its report at the end."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest
import report
from cases import Case
from goals import Rows
from minibex import Attempt

_rows: Rows = {}
_notes: dict[str, str] = {}
_attempts: list[Attempt] = []
_SECONDS_A_ROW = 2


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--out", type=Path, default=Path("out/bench"), help="the folder for the report")
    parser.addoption(
        "--patience",
        type=float,
        default=20,
        help="seconds after which a solver is stopped; Codac gets a quarter of it on each model",
    )
    parser.addoption("--gpu", action="store_true", help="only the rows of the cuda backend, and cpu's beside them")
    parser.addoption("--minibex", type=Path, help="a folder of Minibex files, whose roots are to be proven")
    parser.addoption("--optima", type=Path, help="a folder of Minibex files, whose minima are to be bounded")
    parser.addoption("--minibex-seconds", type=float, default=3, help="the CPU seconds for each of those files")


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "minibex_file" in metafunc.fixturenames:
        folder = metafunc.config.getoption("--minibex")
        files = sorted(path for path in folder.rglob("*") if path.suffix in (".bch", ".mbx")) if folder else []
        if folder and not files:
            pytest.exit(f"There is no .bch or .mbx file in {folder}.", pytest.ExitCode.USAGE_ERROR)
        metafunc.parametrize("minibex_file", files, ids=[path.name for path in files])


def pytest_collection_modifyitems(config: pytest.Config, items: list[Any]) -> None:
    if config.getoption("--gpu"):
        cases = {item: item.callspec.params.get("case") for item in items if hasattr(item, "callspec")}
        jobs = {case[:2] for case in cases.values() if case and case.solver.startswith("cuda")}
        items[:] = [
            item
            for item, case in cases.items()
            if "the_gpu" in item.name
            or (case and case[:2] in jobs and (case.solver == "cpu" or case.solver.startswith("cuda")))
        ]


@pytest.fixture
def row() -> Callable[[Case], dict[str, Any]]:
    return lambda case: _rows.setdefault(case, {"case": case})


@pytest.fixture
def notes() -> dict[str, str]:
    return _notes


@pytest.fixture
def attempts() -> list[Attempt]:
    return _attempts


@pytest.fixture
def timed(benchmark: Any) -> Callable[[dict[str, Any], Callable[[], Any]], Any]:
    """Notes the best time of some rounds in a row, and gives the call's result."""

    def run(facts: dict[str, Any], call: Callable[[], Any]) -> Any:
        first = facts.get("first_seconds", 0.2)
        rounds = min(
            max(
                int(_SECONDS_A_ROW / first),
                5 if first < 1 else 3 if first < 3 else 2 if "workers" in facts["case"].solver else 1,
            ),
            200,
        )
        # On a GPU, the first call compiles. That is reported apart.
        result = benchmark.pedantic(call, rounds=rounds, warmup_rounds=int("device_bytes" in facts))
        facts |= {
            "seconds": benchmark.stats.stats.min,
            "median_seconds": benchmark.stats.stats.median,
            "rounds": rounds,
        }
        benchmark.extra_info = facts
        return result

    return run


def pytest_terminal_summary(terminalreporter: Any, config: pytest.Config) -> None:
    if _rows or _notes or _attempts:
        folder = config.getoption("--out")
        terminalreporter.write_line(report.write(_rows, _notes, _attempts, folder))
        terminalreporter.write_line(
            f"Wrote the report and its plots in {folder}. The manual's tables are in tables.md."
        )
