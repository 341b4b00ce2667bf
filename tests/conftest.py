import collections
import functools
import gc
import os
import signal
import sys
import warnings

import pytest
from support.emulator import ptx
from support.emulator.machine import Machine

import pa_gpu as pa
from pa_gpu import _cli, _control

pytest.register_assert_rewrite("support.answers", "support.corners", "support.device_search")
os.environ["MPLBACKEND"] = "Agg"
# A shell starts a background job with Ctrl-C ignored, and the tests of Ctrl-C would then never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption("--gpu", action="store_true", help="run the cuda tests on this machine's GPU, not the emulator")
    parser.addoption("--ptx", action="store_true", help="run the cuda tests on NVRTC's PTX, not on the source text")
    parser.addoption("--slow", action="store_true", help="also run the cases that are marked as slow")


def pytest_configure(config):
    config.addinivalue_line("markers", "device: runs on this machine's GPU with --gpu")
    config.addinivalue_line(
        "markers", "slow(*backends, one_in=None): the cases, or those on these backends, need --slow, but for one in n"
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if "gpu" in item.fixturenames or (hasattr(item, "callspec") and item.callspec.params.get("backend") == "cuda"):
            item.add_marker("device")
    if not config.getoption("--slow") and not config.getoption("--gpu"):
        slow = dict.fromkeys(slow_cases(items))
        config.hook.pytest_deselected(items=list(slow))
        items[:] = [item for item in items if item not in slow]


def pytest_collection_finish():
    """Otherwise each full collection of garbage would go through all the modules and the cases."""
    gc.freeze()


def slow_cases(items):
    seen = collections.Counter()
    for item in items:
        params = item.callspec.params if hasattr(item, "callspec") else {}
        mark, backend = item.get_closest_marker("slow"), params.get("backend", params.get("host"))
        if mark and (not mark.args or backend in mark.args):
            seen[item.function, backend] += 1
            if "one_in" not in mark.kwargs or seen[item.function, backend] % mark.kwargs["one_in"] != 1:
                yield item


@functools.cache
def shared_machine(translated):
    if translated:
        ptx.nvrtc()
    return Machine(ptx=translated)


@pytest.fixture
def gpu(request, monkeypatch):
    """CuPy with --gpu, and else its stand-in."""
    if not request.config.getoption("--gpu"):
        monkeypatch.setitem(sys.modules, "cupy", shared_machine(request.config.getoption("--ptx")).cupy)
    pa.enclose("0", {}, backend="cuda")
    return sys.modules["cupy"]


@pytest.fixture(params=["cpu", "numpy", "cuda"])
def backend(request):
    """Each backend's name. Without --gpu, cuda is the real backend on the emulated device."""
    if request.param == "cuda":
        request.getfixturevalue("gpu")
    return usable(request.param)


@pytest.fixture(params=["cpu", "numpy"])
def host(request):
    return usable(request.param)


def usable(name):
    if name == "cpu" and os.environ.get("PA_GPU_STRICT") != "ON" and name not in pa.backends():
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


@pytest.fixture
def search_alone(monkeypatch):
    """The grids would follow a search that gives up a pixel. They could hide its faults, and each needs a compiler."""
    monkeypatch.setattr("pa_gpu._solving.picture._Painter._run_grids_within", lambda *_: None)


@pytest.fixture
def ticking(monkeypatch):
    """A clock that moves a second each time a deadline is checked."""

    class Clock:
        now = 0

        def monotonic(self):
            self.now += 1
            return self.now

    monkeypatch.setattr(_control, "time", Clock())


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs `pa-gpu` in this process, and gives its exit status, its output and its errors."""
    monkeypatch.setattr(warnings, "formatwarning", warnings.formatwarning)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["pa-gpu", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            _cli.main()
        return stop.value.code, *capsys.readouterr()

    return run
