"""Kill one run three times, as a power cut would, and compare it with one that was left in peace."""

import contextlib
import os
from pathlib import Path

import psutil
import pytest
from workflow_runs import ROOT, SCORES, Workspace

from jlsgev.inference.nuts.toolchain.cache import cache_root

pytestmark = pytest.mark.slow

# Holds a job between writing the table and giving it its name, which otherwise takes no time.
HOLD_THE_TABLE = """
import pathlib, sys, time

def hold(event, arguments):
    if event == "os.rename" and str(arguments[1]).endswith("scores.csv"):
        pathlib.Path("held").touch()
        time.sleep(600)

sys.addaudithook(hold)
"""


def has_child(process, word):
    for child in psutil.Process(process.pid).children(recursive=True):
        with contextlib.suppress(psutil.Error):
            if word in map(os.path.basename, child.cmdline()):
                return True
    return False


def kill_when(space, condition):
    process = space.start(SCORES, "--rerun-incomplete")
    try:
        space.wait_for(lambda: condition(process), process)
    finally:
        with contextlib.suppress(psutil.NoSuchProcess):
            parent = psutil.Process(process.pid)
            parent.suspend()
            for victim in [*parent.children(recursive=True), parent]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    victim.kill()
        process.wait()
    assert not (space.folder / SCORES).exists()
    space.run("--unlock")


def cache_without_the_model(folder):
    """A user's cache with Stan and the front end in it, so that only the model is compiled."""
    for entry in cache_root().glob("*/*"):
        if entry.is_dir() and not entry.name.startswith(("jlsgev-", ".")):
            link = folder / "jlsgev" / entry.relative_to(cache_root())
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(entry)
    return str(folder)


def test_kills_during_compiling_sampling_and_aggregating_lose_nothing(tmp_path, stan_executable):
    settings = {"engine": "nuts", "replicates": 3, "simulation": {"sampler": {"draws": 1500}}}
    calm = Workspace(tmp_path / "calm", **settings)
    calm.run(SCORES)

    space = Workspace(tmp_path / "killed", **settings)
    space.environment["XDG_CACHE_HOME"] = cache_without_the_model(tmp_path / "cache")
    kill_when(space, lambda process: has_child(process, "cc1plus") or has_child(process, "-cc1"))

    kill_when(space, lambda process: space.posteriors() and has_child(process, "method=sample"))
    finished = space.posteriors()
    assert 1 <= len(finished) < 3

    (tmp_path / "sitecustomize.py").write_text(HOLD_THE_TABLE)
    space.environment["PYTHONPATH"] = str(tmp_path)
    kill_when(space, lambda process: Path(space.folder, "held").exists())
    del space.environment["PYTHONPATH"]

    space.run(SCORES, "--profile", str(ROOT / "workflow" / "profiles" / "default"), cores=None)
    assert space.rules_run == {"aggregate_simulation"}
    assert finished.items() < space.posteriors().items()
    for table in (SCORES, SCORES.replace("scores", "intervals")):
        assert space.read(table) == calm.read(table)
