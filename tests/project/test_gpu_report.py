"""The command for someone who has a GPU. Its steps are replaced here, since they need one."""

import sys
from pathlib import Path

import gpu_report
import pytest


@pytest.fixture
def report(tmp_path, monkeypatch):
    """Gives the exit status and the report, when each step whose command holds a certain word fails."""

    def make(failing):
        def run(command, **_):
            if command[-1].startswith("--out="):
                Path(command[-1].removeprefix("--out="), "results.md").write_text("## All rows")
            return failing not in " ".join(command), f"output in {Path.home()}/here"

        monkeypatch.setattr(gpu_report, "run", run)
        monkeypatch.setattr(sys, "argv", ["gpu_report", "--out", str(tmp_path / "new" / "report.md")])
        return gpu_report.main(), (tmp_path / "new" / "report.md").read_text()

    return make


def test_one_file_has_every_step_and_the_tables(report):
    status, text = report("no such word")
    assert status == 0 and text.count("| ok |") == 7 and "## All rows" in text and "in ~/here" in text


def test_failed_tests_do_not_stop_the_benchmarks(report):
    status, text = report("-m device")
    assert status == 1 and "| Device tests | FAILED |" in text and "| Benchmarks | ok |" in text


def test_a_gpu_that_does_not_start_ends_the_run_with_a_report(report):
    status, text = report("butterfly")
    assert status == 1 and "| Start with an empty cache | FAILED |" in text and "Benchmarks" not in text


def test_a_step_that_times_out_keeps_its_output(monkeypatch):
    monkeypatch.setattr(gpu_report, "_SECONDS_A_STEP", 1)
    ok, output = gpu_report.run(["sh", "-c", "echo so far; exec sleep 9"])
    assert not ok and output.startswith("so far") and "timed out" in output


def test_a_missing_program_is_a_failed_step():
    ok, output = gpu_report.run(["/no/such/program"])
    assert not ok and "/no/such/program" in output
