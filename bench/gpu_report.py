"""Runs the self-checks, the device tests and the GPU's benchmarks on this machine, and writes one report.

A step that fails does not stop the others, and the report is written after each, so that it is of use whatever happens.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_LAST_LINES = 300
_SECONDS_A_STEP = 3600

_VERSIONS = "import cupy, pa_gpu; print('pa-gpu', pa_gpu.__version__); cupy.show_config()"
_START = """
import time
started = time.perf_counter()
import pa_gpu, systems
count = pa_gpu.solve(*systems.butterfly(1024), backend="cuda").count
print(f"{count} pixels in {time.perf_counter() - started:.2f} s, and {time.process_time():.2f} s of CPU time")
"""


def run(command: list[str], **variables: str) -> tuple[bool, str]:
    """Whether it succeeded, and the end of what it printed."""
    try:
        done = subprocess.run(
            command,
            env=os.environ | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            timeout=_SECONDS_A_STEP,
        )
    except OSError as error:
        return False, str(error)
    except subprocess.TimeoutExpired as error:
        # What it had printed comes as bytes here, whatever the encoding.
        return False, _ending(f"{(error.stdout or b'').decode(errors='replace')}\n{error}")
    return done.returncode == 0, _ending(done.stdout)


def _ending(output: str) -> str:
    return "\n".join(output.splitlines()[-_LAST_LINES:])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("out/gpu-report.md"), help="where to write the report")
    target, python = parser.parse_args().out, sys.executable
    pytest = [python, "-m", "pytest", "-q", "-p", "no:cacheprovider", "--tb=short", "--gpu"]
    results: list[tuple[str, bool, float, str]] = []
    tables = ""

    def write() -> None:
        summary = [f"| {title} | {'ok' if ok else 'FAILED'} | {seconds:.0f} s |" for title, ok, seconds, _ in results]
        details = [f"## {title}\n\n````\n{output}\n````\n" for title, _, _, output in results]
        lines = ["# pa-gpu on a GPU\n", "| Step | Result | Time |", "|---|---|---|", *summary, "", tables, *details]
        target.write_text("\n".join(lines).replace(f"{Path.home()}/", "~/"), encoding="utf-8")

    def step(title: str, command: list[str], **variables: str) -> bool:
        print(f"{title} ...", end=" ", flush=True)
        started = time.monotonic()
        ok, output = run(command, **variables)
        results.append((title, ok, time.monotonic() - started, output))
        print("ok" if ok else "FAILED")
        write()
        return ok

    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        write()
    except OSError as error:
        parser.error(f"The report cannot be written: {error}")
    with tempfile.TemporaryDirectory() as scratch:
        step("Driver", ["nvidia-smi", "--query-gpu=name,driver_version,memory.total", "--format=csv"])
        step("Versions", [python, "-c", _VERSIONS])
        step("Self-checks", [python, "-m", "pa_gpu", "doctor"])
        caches = {"CUPY_CACHE_DIR": f"{scratch}/cupy", "CUDA_CACHE_DISABLE": "1", "PYTHONPATH": str(ROOT / "examples")}
        if step("Start with an empty cache", [python, "-c", _START], **caches):
            step("Start with the kernels cached", [python, "-c", _START], **caches)
            step("Device tests", [*pytest, "--continue-on-collection-errors", "-m", "device", str(ROOT / "tests")])
            step("Benchmarks", [*pytest, str(ROOT / "bench"), f"--out={scratch}"])
            if (measured := Path(scratch, "results.md")).exists():
                tables = measured.read_text(encoding="utf-8")
                write()
    print(f"The report is {target}.")
    return int(not all(ok for _, ok, _, _ in results))


if __name__ == "__main__":
    sys.exit(main())
