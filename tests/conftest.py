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
