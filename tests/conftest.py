import functools
import os
import sys

import pytest
from emulator.machine import Machine

import pa_gpu as pa

os.environ["MPLBACKEND"] = "Agg"


def pytest_addoption(parser):
    parser.addoption("--gpu", action="store_true", help="run the cuda tests on this machine's GPU, not the emulator")


@functools.cache
def shared_machine():
    return Machine()


@pytest.fixture(params=["cpu", "numpy", "cuda"])
def backend(request, monkeypatch):
    """Each backend's name. Without --gpu, cuda is the real backend on the emulated device."""
    if request.param == "cuda" and not request.config.getoption("--gpu"):
        monkeypatch.setitem(sys.modules, "cupy", shared_machine().cupy)
    return usable(request.param)


@pytest.fixture(params=["cpu", "numpy"])
def host(request):
    return usable(request.param)


def usable(name):
    if name == "cpu" and not os.environ.get("CI") and name not in pa.backends():
        pytest.skip("the extension is not built")
    return name


@pytest.fixture
def machine(monkeypatch):
    """Makes a fresh emulated machine, and puts it in CuPy's place."""

    def install(**settings):
        made = Machine(**settings)
        monkeypatch.setitem(sys.modules, "cupy", made.cupy)
        return made

    return install
