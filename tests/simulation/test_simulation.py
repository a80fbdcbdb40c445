import csv

import numpy as np
import pytest
from scipy import stats

from jlsgev.core.errors import InputError
from jlsgev.core.maxima import ANNUAL
from jlsgev.simulation.fields import draw_fields, matern
from jlsgev.simulation.generate import generate
from jlsgev.simulation.settings import GeneratorSettings, read_scenarios

SCENARIOS = read_scenarios()
SMALL = GeneratorSettings(training_sites=200, held_out_sites=100)


def uniforms(variable, truth):
    true = truth.at(variable.name, variable.sites.xy)
    at = variable.site
    return stats.genextreme.cdf(variable.value, -true.shape, true.location[at], true.scale[at])


def test_scenarios_are_the_published_ones(shared):
    with (shared / "paper" / "published-simulation.csv").open() as file:
        published = {tuple(row[:4]) for row in list(csv.reader(file))[1:]}
    assert {tuple(map(str, row.model_dump().values())) for row in SCENARIOS.values()} == published


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1\t10\tskew\tlocation", "line 2, covariance"),
        ("1\t10\tsymmetric\tlocation\n1\t15\tsymmetric\tlocation", "line 3: scenario 1 is listed twice"),
        ("", "lists no scenario"),
    ],
)
def test_a_bad_scenario_table_is_refused(tmp_path, rows, message):
    path = tmp_path / "scenarios.tsv"
    path.write_text("scenario\tobserved_one_in\tcovariance\tvarying\n" + rows)
    with pytest.raises(InputError, match=message):
        read_scenarios(path)


def test_matern_has_the_closed_form_at_half_integers():
    distance = np.linspace(0, 4, 30)
    x = np.sqrt(5) * distance
    np.testing.assert_allclose(matern(distance, 2.5), (1 + x + x**2 / 3) * np.exp(-x), rtol=1e-9)


def test_fields_have_the_matern_covariance_between_nodes_and_across_the_square():
    rng = np.random.default_rng(1)
    xy = np.array([[0.013, 0.021], [0.04, 0.03], [0.31, 0.02], [0.7, 0.9], [0.02, 1.99], [2.0, 2.0]])
    pairs = np.array([[field(xy) for field in draw_fields(0, 2, 1.0, 2.0, rng)] for _ in range(300)])
    expected = matern(np.linalg.norm(xy[:, None] - xy, axis=-1), 2.0)
    # Whitening makes the test as sharp for the nearest pair as for the farthest.
    white = np.linalg.solve(np.linalg.cholesky(expected), pairs.reshape(-1, len(xy)).T)
    np.testing.assert_allclose(white @ white.T / 600, np.eye(len(xy)), atol=0.18)
    assert abs(np.corrcoef(pairs[:, 0, 0], pairs[:, 1, 0])[0, 1]) < 0.18


def test_the_papers_size():
    training, held_out, _ = generate(SCENARIOS[20], 1, 1, GeneratorSettings())
    assert [len(variable.value) for variable in training.variables] == [50_000, 1000]
    assert [len(variable.value) for variable in held_out.variables] == [50_000, 50_000]
    assert set(training["2"].sites.ids) < set(training["1"].sites.ids)
    assert not set(training["1"].sites.ids) & set(held_out["1"].sites.ids)
    assert set(training["2"].year) == set(range(1, 11))
    assert set(training["2"].month) == {ANNUAL}
    assert training.synthetic and held_out.synthetic


@pytest.mark.parametrize("scenario", [17, 20])
def test_maxima_follow_the_true_gev(scenario):
    training, held_out, truth = generate(SCENARIOS[scenario], 1, 1, SMALL)
    for variable in (*training.variables, *held_out.variables):
        assert stats.kstest(uniforms(variable, truth), "uniform").pvalue > 0.001
    assert (np.ptp(truth.at("1", truth.grid(10).xy).scale) > 0) == (scenario == 20)


@pytest.mark.parametrize(("scenario", "delay", "gain"), [(18, 0.0, 1), (20, 0.5, 2)])
def test_variable_2_follows_variable_1_at_the_delay(scenario, delay, gain):
    truth = generate(SCENARIOS[scenario], 1, 1, SMALL).truth
    xy = truth.grid(30).xy
    lead, follower = truth.at("1", xy + delay), truth.at("2", xy)
    own_part = np.sqrt(1 - 0.995**2)
    assert 0.5 < np.std(follower.location / gain + 0.995 * lead.location) / own_part < 1.5
    assert 0.5 < np.std(np.log(follower.scale) + 0.995 * np.log(lead.scale)) / own_part < 1.5


def test_data_depend_on_seed_scenario_and_replicate_alone():
    def values(scenario, replicate, seed):
        return generate(SCENARIOS[scenario], replicate, seed, SMALL).training["1"].value

    first = values(19, 2, 7)
    for other in [(15, 2, 7), (19, 3, 7), (19, 2, 8), (19, 7, 2)]:
        assert not np.isin(values(*other), first).any()
    np.testing.assert_array_equal(values(19, 2, 7), first)


@pytest.mark.parametrize("share", [0.0, 0.6])
def test_shared_storms_correlate_neighbours_and_keep_the_margins(share):
    settings = GeneratorSettings(training_sites=60, held_out_sites=1, years=200, side=2, storm_share=share)
    training, _, truth = generate(SCENARIOS[20], 1, 1, settings)
    scores = stats.norm.ppf(uniforms(training["1"], truth)).reshape(60, 200)
    assert stats.kstest(scores[0], "norm").pvalue > 0.001
    assert scores.var() == pytest.approx(1, abs=0.12)
    xy = training["1"].sites.xy
    pairs = np.triu_indices(60, 1)
    expected = share * matern(np.linalg.norm(xy[:, None] - xy, axis=-1), 2.0)
    assert np.abs(np.corrcoef(scores) - expected)[pairs].mean() < 0.08


def test_a_range_too_short_for_the_grid_is_refused():
    with pytest.raises(ValueError, match="range must be between"):
        GeneratorSettings(range=0.01)
