import pytest
from workflow_runs import Workspace


@pytest.mark.slow
def test_the_target_writes_ranks_plots_and_tests(tmp_path):
    space = Workspace(tmp_path, calibration={"replicates": 20, "engines": "laplace", "presets": "real_data"})
    assert "real_data with laplace: 20 fits" in space.run("calibration")
    assert space.rules_run == {"rank_calibration", "aggregate_calibration", "calibration"}
    ranks = space.rows("results/default/calibration/ranks.csv")
    assert {int(row["replicate"]) for row in ranks} == set(range(1, 21))
    assert (tmp_path / "results/default/calibration/ranks-real_data-laplace.png").exists()
