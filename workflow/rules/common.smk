import sys
from pathlib import Path
from typing import get_args

from jlsgev.core.errors import JlsgevError
from jlsgev.core.settings import Engine, ModelName
from jlsgev.workflow.code import fitting_digest, scoring_digest, stan_digest, stan_programs
from jlsgev.workflow.commands import as_json, code, job
from jlsgev.workflow.config import NOAA, load_config
from jlsgev.workflow.needs import ApplicationNeeds, StudyNeeds, per_attempt, per_input_mb
from jlsgev.workflow.plan import Plan, listing_digest

try:
    settings = load_config(config)
except JlsgevError as error:
    sys.exit(f"Error: {error}")

plan = Plan(settings)
RESULTS = f"results/{settings.run}"
FITTING = "jlsgev.inference.fit"  # a fit's task has the digest of the part of this that its engine uses


onstart:
    from jlsgev.workflow.forcing import forget_forced

    forget_forced(workflow, plan, Path(RESULTS))


wildcard_constraints:
    batch=r"\d+",
    case=r"\w+-\w+",
    fold=r"\d+",
    engine="|".join(get_args(Engine)),
    model="|".join(get_args(ModelName)),


def executables(engine, model):
    return [f"{RESULTS}/stan/{program}" for program in stan_programs(engine, model)]


def user_records():
    return [] if settings.stations == (NOAA,) else [Path(path).absolute() for path in settings.stations]


def station_records(wildcards):
    source = rules.download_records if settings.stations else rules.generate_records
    return user_records() or source.output.records


def optional_file(path):
    return [Path(path).absolute()] if path else []
