"""Make --forceall, --forcerun and --force reach the fits and scores that jobs keep out of Snakemake's sight.

This runs once, as the workflow starts. So a retry of a forced job still keeps what it had finished.
"""

from pathlib import Path
from typing import Any

from jlsgev.workflow.keys import KEY
from jlsgev.workflow.plan import Plan
from jlsgev.workflow.tasks import case_stem, data_set_stem


def forget_forced(workflow: Any, plan: Plan, results: Path) -> None:
    """Delete the receipts of the forced jobs, and of those that follow from them."""
    for job in _forced_jobs(workflow):
        stage, _, part = job.rule.name.partition("_")
        if stage in ("fit", "score"):
            ending = ".json" if stage == "fit" else ".scores-*.json"
            for stem in _stems(plan, part, job.wildcards):
                for receipt in (results / part).glob(f"{stem}-{KEY}{ending}"):
                    receipt.unlink()


def _forced_jobs(workflow: Any) -> set[Any]:
    """Snakemake's own list also holds incomplete jobs, which must keep their finished fits."""
    dag, asked = workflow.dag, workflow.dag_settings
    files = {
        Path(name).resolve() for name in (*asked.forcerun, *(asked.targets if asked.forcetargets else ()))
    }
    forced = [
        job
        for job in dag.needrun_jobs()
        if job.rule in dag.forcerules or any(Path(output).resolve() in files for output in job.output)
    ]
    return set(dag.bfs(dag.depending, *forced))


def _stems(plan: Plan, part: str, wildcards: Any) -> list[str]:
    models = [wildcards.model] if wildcards.get("model") else plan.config.models
    if part == "application":
        return [case_stem(wildcards.case, model, plan.config.application.sampler.engine) for model in models]
    return [
        data_set_stem(scenario.scenario, replicate, model, wildcards.engine)
        for scenario, replicate, _ in plan.batch(wildcards.batch, wildcards.engine).data_sets()
        for model in models
    ]
