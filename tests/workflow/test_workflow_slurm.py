import os

import pytest
from slurm_cluster import running_cluster, why_unavailable
from workflow_runs import ROOT, SCORES, Workspace

pytestmark = pytest.mark.slow


@pytest.fixture
def cluster():
    if reason := why_unavailable():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    with running_cluster() as running:
        yield running


def test_a_cancelled_job_is_retried_with_more_and_gives_the_local_scores(tmp_path, cluster, stan_executable):
    settings = {"engine": "nuts", "replicates": 3, "models": ["asymmetric", "independent"]}
    settings |= {"simulation": {"sampler": {"draws": 1000}}}
    local = Workspace(tmp_path / "local", **settings)
    local.run(SCORES)

    space = Workspace(tmp_path / "on the cluster", **settings)
    space.environment = cluster.environment
    process = space.start(
        *(SCORES, "--profile", str(ROOT / "workflow" / "profiles" / "slurm")),
        *("--default-resources", "slurm_account='2024-17'", "slurm_partition=study"),
        # This cluster keeps no accounts for sacct to read, and need not be spared frequent questions.
        *("--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "1"),
        cores=None,
    )
    try:
        space.wait_for(space.posteriors, process)
        [[first_job]] = cluster.jobs("%i", states="running")
        finished = space.posteriors()
        cluster("scancel", first_job)
        assert process.wait(900) == 0, space.output
    finally:
        process.kill()

    assert space.read() == local.read()
    assert finished.items() < space.posteriors().items()
    # One submission holds the whole batch. Compiling and aggregating stay on the login node.
    cancelled, retried = sorted(cluster.jobs("%i", "%T", "%m", "%l", "%C", "%a"))
    assert (cancelled[1], retried[1]) == ("CANCELLED", "COMPLETED")
    assert float(retried[2][:-1]) > 1.9 * float(cancelled[2][:-1])
    assert int(retried[3].split(":")[-2]) > int(cancelled[3].split(":")[-2])
    assert retried[4:] == ["2", "2024-17"]
