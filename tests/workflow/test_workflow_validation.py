import pandas as pd
import pytest
from release.release_network import extremes
from workflow_runs import Workspace

import jlsgev


@pytest.mark.slow
def test_the_target_runs_a_job_for_each_fold_and_agrees_with_the_command(tmp_path):
    extremes("rain", "heat").to_csv(tmp_path / "data.csv", index=False)
    space = Workspace(tmp_path, stations="data.csv", validation={"folds": 2})
    assert space.run("validation").count("rule validate_fold:") == 2 and "Mean CRPS" in space.output
    direct = jlsgev.validate(
        tmp_path / "data.csv",
        folds=2,
        model=jlsgev.ModelSettings(levels=2),
        sampler=jlsgev.SamplerSettings(chains=1, draws=64),
    )
    written = pd.read_csv(tmp_path / "results/default/validation/all-location_scale/validation.csv")
    assert list(written["value"]) == pytest.approx(list(direct.scores["value"]), rel=1e-5)
    assert "Nothing to be done" in space.run("validation")
