"""docker/check picks an engine that works, and fails if the image does. The engines here are stand-ins."""

import os
import subprocess

import pytest
from support.paths import ROOT

ENGINE = """#!/bin/sh
echo "${0##*/} $*" >> "$CALLS"
case "${0##*/} $*" in $FAILING) exit 1 ;; esac
for word; do
  case $word in *:/data:z) data=${word%:/data:z} ;; esac
  case $word in solve) echo picture > "$data/butterfly.png" ;; esac
  case $word in bench) echo 1 passed | tee "$data/out/bench/results.md" ;; esac
done
case $1 in from) echo container ;; inspect) echo /entrypoint ;; esac
"""


@pytest.fixture
def check(tmp_path):
    """Runs the script with engines whose calls fail if they match a pattern. Gives its result and their calls."""
    for name in ("docker", "podman", "buildah"):
        (tmp_path / name).write_text(ENGINE)
        (tmp_path / name).chmod(0o755)

    def run(failing, **settings):
        settings |= {"PATH": f"{tmp_path}:{os.defpath}", "CALLS": str(tmp_path / "calls"), "FAILING": failing}
        result = subprocess.run([ROOT / "docker" / "check"], env=settings, capture_output=True, text=True)
        return result, (tmp_path / "calls").read_text().splitlines()

    return run


@pytest.mark.parametrize(("failing", "engine"), [("none", "docker"), ("docker*", "podman"), ("[dp]*", "buildah")])
def test_the_first_engine_that_works_builds_the_image_and_runs_it_as_two_users(check, failing, engine):
    result, calls = check(failing, BASE="small", BUILD_BASE="large")
    assert result.returncode == 0, result.stderr
    (build,) = (call for call in calls if call.startswith(f"{engine} build"))
    assert "--build-arg BASE=small --build-arg BUILD_BASE=large" in build
    assert ["--user 4321" in call for call in calls if call.startswith(f"{engine} run")] == [False] * 3 + [True] * 3


@pytest.mark.parametrize("failing", ["* info", "* build *", "* doctor", "*4321* solve *", "*4321* bench *"])
def test_any_step_that_fails_is_a_failure(check, failing):
    result, _ = check(failing)
    assert result.returncode != 0 and "pa-gpu passed" not in result.stdout
    assert ("No engine works" in result.stderr) == (failing == "* info")
