"""Writes optima.md and, for `make bench OPTIMA=folder`, optima_files.md."""

import optimizers
import pytest
from tables import table

_SECONDS = 5


def _report(config: pytest.Config, name: str, text: str) -> None:
    (folder := config.getoption("--out")).mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text + "\n", encoding="utf-8")
    with config.pluginmanager.getplugin("capturemanager").global_and_fixture_disabled():
        print(f"\n{text}\nWrote {folder / name}.")


@pytest.mark.optima
def test_beside_the_peers(pytestconfig: pytest.Config) -> None:
    # A first run imports what each solver loads lazily.
    optimizers.compare(next(iter(optimizers.MODELS)), 1)
    lines = [optimizers.compare(name, _SECONDS) for name in optimizers.MODELS]
    _report(pytestconfig, "optima.md", table(("Model", *optimizers.SOLVERS, "Peers that win"), lines))
    assert all("no result" not in str(line[1]) for line in lines)


@pytest.mark.optima
def test_folder(pytestconfig: pytest.Config) -> None:
    if not (folder := pytestconfig.getoption("--optima")):
        pytest.skip("no folder was given")
    files = sorted(path for path in folder.rglob("*") if path.suffix in (".bch", ".mbx"))
    assert files, f"There is no .bch or .mbx file in {folder}."
    lines = [optimizers.solve_file(path, _SECONDS) for path in files]
    total = f"{sum(line[1] == 'closed' for line in lines)} of {len(files)} files closed in {_SECONDS} s each."
    _report(pytestconfig, "optima_files.md", f"{table(('File', 'Gap', 'Time', 'Low', 'High'), lines)}\n\n{total}")
