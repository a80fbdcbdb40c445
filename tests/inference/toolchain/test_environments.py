"""pyproject.toml, the locked requirements and the conda environment agree."""

import re
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement

from jlsgev.core.resources import workflow_root
from jlsgev.inference.nuts.toolchain.cmdstan import OLDEST

ROOT = workflow_root()
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
RANGES = [Requirement(line) for line in PROJECT["dependencies"]]


def pins(text):
    return re.findall(r"^(\S+)==(\S+)", text, re.MULTILINE)


def locked(name):
    return pins((ROOT / "envs" / name).read_text())


def test_no_dependency_is_held_to_one_version():
    assert all(">=" in str(wanted.specifier) and "==" not in str(wanted.specifier) for wanted in RANGES)


def test_the_conda_environment_has_the_locked_versions_and_the_tested_pythons():
    *conda, pip = yaml.safe_load((ROOT / "envs/environment.yaml").read_text())["dependencies"]
    pinned = pins("\n".join(pip["pip"]))
    assert set(pinned) <= set(locked("requirements.txt"))
    assert {name for name, _ in pinned} | {"pip", "rasterio"} == {wanted.name for wanted in RANGES}
    newest = max(int(line.split(".")[-1]) for line in PROJECT["classifiers"] if "Python :: 3." in line)
    python = f"python{PROJECT['requires-python']},<3.{newest + 1}"
    assert {python, "cmdstan>={}.{}".format(*OLDEST)} <= set(conda)


def test_the_locks_lie_within_the_projects_ranges():
    lock = locked("requirements-dev.txt")
    assert set(lock) >= set(locked("requirements.txt")), "run envs/lock"
    extras = [Requirement(line) for lines in PROJECT["optional-dependencies"].values() for line in lines]
    for wanted in [*RANGES, *(extra for extra in extras if extra.name != PROJECT["name"])]:
        versions = [version for name, version in lock if name == wanted.name]
        assert versions and all(version in wanted.specifier for version in versions), wanted


@pytest.mark.parametrize("rules", sorted((ROOT / "workflow/rules").glob("*.smk")), ids=lambda path: path.name)
def test_every_rule_that_runs_a_command_names_the_conda_environment(rules):
    text = rules.read_text()
    assert text.count('"../../envs/environment.yaml"') == len(
        re.findall(r"^ +(shell|script):", text, re.MULTILINE)
    )
