"""pyproject.toml, the locked requirements and the conda environment name the same versions."""

import re
import tomllib

import pytest
import yaml

from jlsgev.core.resources import workflow_root
from jlsgev.inference.nuts.toolchain.cmdstan import OLDEST

ROOT = workflow_root()
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PINS = {requirement for requirement in PROJECT["dependencies"] if "==" in requirement}


def locked(name):
    return set(re.findall(r"^\S+==\S+", (ROOT / "envs" / name).read_text(), re.MULTILINE))


def test_the_conda_environment_has_the_projects_pins():
    *conda, pip = yaml.safe_load((ROOT / "envs/environment.yaml").read_text())["dependencies"]
    assert set(pip["pip"]) == PINS
    unpinned = set(PROJECT["dependencies"]) - PINS
    assert {f"python{PROJECT['requires-python']}", "cmdstan>={}.{}".format(*OLDEST), *unpinned} <= set(conda)


def test_the_locks_have_the_projects_pins():
    assert locked("requirements.txt") >= PINS, "run envs/lock"
    development = locked("requirements.txt") | set(PROJECT["optional-dependencies"]["dev"])
    assert locked("requirements-dev.txt") >= development, "run envs/lock"


@pytest.mark.parametrize("rules", sorted((ROOT / "workflow/rules").glob("*.smk")), ids=lambda path: path.name)
def test_every_rule_that_runs_a_command_names_the_conda_environment(rules):
    text = rules.read_text()
    assert text.count('"../../envs/environment.yaml"') == len(
        re.findall(r"^ +(shell|script):", text, re.MULTILINE)
    )
