import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def shared():
    """The folder of real station records, which are not part of the project."""
    folder = Path(os.environ.get("JLSGEV_SHARED", ROOT.parent / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip(f"no real station data in {folder}; set JLSGEV_SHARED")
    return folder.resolve()


@pytest.fixture(scope="session")
def stan_executable():
    from jlsgev.inference.nuts.toolchain.build import compiled

    return compiled("jlsgev")


def pytest_itemcollected(item):
    """One worker takes the quick tests that need Stan. The rest go by file, for they share its fixtures."""
    item.add_marker(pytest.mark.xdist_group("stan" if needs_stan(item) else item.path.stem))


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Those that need Stan come first, so that one worker compiles it while the other gets on."""
    items.sort(key=lambda item: not needs_stan(item))


def needs_stan(item):
    return "stan_executable" in item.fixturenames and not item.get_closest_marker("slow")
