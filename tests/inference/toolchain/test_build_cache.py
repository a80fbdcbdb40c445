import platform
import subprocess
import sys
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from jlsgev.inference.nuts.toolchain import build, wheel
from jlsgev.inference.nuts.toolchain.cache import cached
from jlsgev.inference.nuts.toolchain.cmdstan import installed_cmdstan
from jlsgev.inference.nuts.toolchain.errors import BuildError
from jlsgev.inference.nuts.toolchain.sources import Sources


@pytest.fixture
def program(tmp_path, monkeypatch):
    """A folder of Stan sources, on a machine with an empty cache."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv("CMDSTAN", raising=False)
    monkeypatch.delenv("CXX", raising=False)
    (tmp_path / "functions").mkdir()
    (tmp_path / "a.stan").write_text("functions {\n  #include functions/used.stan\n}")
    (tmp_path / "functions/used.stan").write_text('#include "functions/nested.stan"')
    (tmp_path / "functions/nested.stan").write_text("// one")
    (tmp_path / "functions/unused.stan").write_text("// one")
    return tmp_path


def test_the_key_covers_exactly_the_files_used(program):
    before = Sources.read(program, "a.stan").key("-O3")
    (program / "functions/unused.stan").write_text("// two")
    assert Sources.read(program, "a.stan").key("-O3") == before
    assert Sources.read(program, "a.stan").key("-O2") != before
    (program / "functions/nested.stan").write_text("// two")
    assert Sources.read(program, "a.stan").key("-O3") != before


def test_concurrent_first_runs_build_once(tmp_path):
    builds = []

    def fill(folder):
        builds.append(folder)
        time.sleep(0.1)
        (folder / "result").write_text("whole")

    with ThreadPoolExecutor(4) as pool:
        seen = list(pool.map(lambda _: (cached(tmp_path / "x", fill) / "result").read_text(), range(4)))
    assert seen == ["whole"] * 4
    assert len(builds) == 1


def test_a_killed_build_leaves_no_result_and_no_lock(tmp_path):
    script = (
        "import os, pathlib, sys; from jlsgev.inference.nuts.toolchain.cache import cached\n"
        "cached(pathlib.Path(sys.argv[1]), lambda f: ((f / 'half').touch(), os.kill(os.getpid(), 9)))"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "x"]).returncode == -9
    assert not (tmp_path / "x").exists()
    cached(tmp_path / "x", lambda folder: (folder / "whole").touch())
    assert [path.name for path in tmp_path.glob("*/*")] == ["whole"]


def test_a_missing_compiler_says_what_to_install(program, monkeypatch):
    monkeypatch.setattr(wheel, "check_platform", lambda: None)
    monkeypatch.setenv("PATH", str(program))
    with pytest.raises(BuildError, match=r"No C\+\+ compiler.*apt install g\+\+.*engine=laplace"):
        build.compiled("a", folder=program)


def test_a_platform_without_a_wheel_is_sent_to_cmdstan(program, monkeypatch):
    monkeypatch.setattr(platform, "machine", lambda: "ppc64le")
    with pytest.raises(BuildError, match=r"ppc64le.*CmdStan 2.37.*engine=laplace"):
        build.compiled("a", folder=program)


def test_a_wheel_with_another_hash_is_refused(program, monkeypatch):
    with zipfile.ZipFile(program / f"httpstan-{wheel.VERSION}-py3-none-any.whl", "w") as forged:
        info = f"httpstan-{wheel.VERSION}.dist-info"
        forged.writestr(
            f"{info}/METADATA", f"Metadata-Version: 2.1\nName: httpstan\nVersion: {wheel.VERSION}"
        )
        forged.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0")
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(program))
    with pytest.raises(BuildError, match="DO NOT MATCH THE HASHES"):
        wheel.stan_distribution(program / "cache")
    assert not (program / "cache/stan").exists()


@pytest.mark.parametrize(("version", "used"), [("2.36.0", False), ("2.37.0", True), ("3.0.0-rc1", True)])
def test_only_a_recent_cmdstan_is_used(tmp_path, monkeypatch, version, used):
    (tmp_path / "makefile").write_text(f"help:\nCMDSTAN_VERSION := {version}\n")
    monkeypatch.setenv("CMDSTAN", str(tmp_path))
    assert (installed_cmdstan() is not None) == used


def test_cmdstan_builds_for_a_cache_whose_path_has_spaces(program, monkeypatch):
    """Through cmdstanpy and GNU Make, with a CmdStan whose one rule copies what it is given."""
    (cmdstan := program / "cmdstan/bin").mkdir(parents=True)
    (cmdstan / "stanc").touch()
    rule = "%: %.stan\n\tcat $< $(USER_HEADER) $(dir $<)functions/used.stan > $@\n"
    (cmdstan.parent / "makefile").write_text(f"CMDSTAN_VERSION := 2.37.0\n{rule}")
    (program / "a.stan").rename(program / "jlsgev.stan")
    (program / "likelihood.hpp").write_text("// the header")
    monkeypatch.setenv("CMDSTAN", str(cmdstan.parent))
    monkeypatch.setenv("XDG_CACHE_HOME", str(program / "my cache (2)"))
    built = build.compiled("jlsgev", folder=program)
    assert built.is_relative_to(program / "my cache (2)") and "// the header" in built.read_text()
