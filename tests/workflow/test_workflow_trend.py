import pytest
from workflow_runs import Workspace

import jlsgev

pytestmark = pytest.mark.slow


def test_a_fit_follows_the_content_of_the_trend_table_and_not_its_date(tmp_path):
    space = Workspace(tmp_path, read={"variables": ["PRCP"]}, application={"terms": {"trend_with": "w.csv"}})

    def fitted(step):
        rows = (f"{year},{step * (year - 1800)}" for year in range(1800, 2101))
        (tmp_path / "w.csv").write_text("\n".join(["year,warming", *rows]))
        space.run("results/default/application/scores.csv")
        [path] = tmp_path.glob("results/default/application/posteriors/*/*.nc")
        return path.stat().st_mtime_ns, jlsgev.load(path).trends["estimate"][0]

    first = fitted(1)
    assert fitted(1) == first
    assert fitted(2)[1] == pytest.approx(first[1] / 2, rel=0.02)
