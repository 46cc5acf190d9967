import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, stats
from scipy.spatial.distance import cdist

from simstudy import InputError
from simstudy.generators import GompertzCox, GpAft, LogisticLogistic, NormalLogistic
from simstudy.generators.genetic_effect import pathway_weights
from simstudy.registry import plugin_of

MODELS = [GpAft, NormalLogistic, LogisticLogistic, GompertzCox]
SMALL = {"n_patients": 60, "n_genes": 120}
UNIT_LOGISTIC = stats.logistic(scale=np.sqrt(3) / np.pi)


def draws(model, count):
    rng = np.random.default_rng(7)
    return [model(rng) for _ in range(count)]


def log_times(draw):
    """Everyone's true log-time, in the cohort's order."""
    values = np.empty(len(draw.data.expression))
    values[draw.data.train_rows] = draw.truth.train_log_time
    values[draw.data.test_rows] = np.log(draw.truth.test.time)
    return values


def clinical_effect(model, by_stage, per_day):
    clinical = model.load().clinical
    stages = dict(zip(["I", "II", "III", "IV"], by_stage, strict=True))
    return (clinical["stage"].map(stages) + per_day * clinical["age"]).to_numpy(float)


def aft_mean(model):
    return 6.1 + clinical_effect(model, [0, -0.5, -1.2, -2.0], -1e-5)


def rbf(genes):
    distances = cdist(genes, genes, "sqeuclidean")
    return np.exp(-distances / distances.max())


def whitened(covariance, values):
    return linalg.solve(linalg.sqrtm(covariance).real, values.T).T


def assert_follows(values, distribution):
    assert stats.kstest(np.ravel(values), distribution.cdf).pvalue > 0.001


@pytest.mark.parametrize("kind", MODELS[:3])
def test_aft_models_have_the_papers_mean_and_covariance(kind):
    model = kind(**SMALL)
    residuals = np.array([log_times(draw) for draw in draws(model, 300)]) - aft_mean(model)
    covariance = 3 * rbf(model.load().expression) + 0.5 * np.eye(60)
    white = whitened(covariance, residuals)
    assert np.abs(white.mean(axis=0)).max() < 4 / np.sqrt(300)
    assert np.abs(white.T @ white / 300 - np.eye(60)).max() < 0.4
    assert white.var() == pytest.approx(1, abs=0.04)
    assert residuals.mean(axis=1).var() == pytest.approx(covariance.mean(), rel=0.25)


@pytest.mark.parametrize("kind", MODELS[:3])
def test_the_noise_has_its_distribution(kind):
    model = kind(n_patients=500, n_genes=20, genetic_variance=0)
    noise = (np.array([log_times(draw) for draw in draws(model, 40)]) - aft_mean(model)) / 0.5**0.5
    right, wrong = (stats.norm, UNIT_LOGISTIC)[:: 1 if kind is GpAft else -1]
    assert_follows(noise, right)
    assert stats.kstest(noise.ravel(), wrong.cdf).pvalue < 0.001


@pytest.mark.parametrize("covariance", ["genome_wide", "pathway"])
@pytest.mark.parametrize("kind", MODELS[:3])
def test_the_genetic_effect_is_the_symmetric_root_times_independent_draws(kind, covariance):
    model = kind(
        **SMALL, covariance=covariance, noise_variance=0, pathway_sizes=(40,), active_pathways=1
    )
    white = []
    for draw in draws(model, 150):
        genes = draw.data.oracle_genes if covariance == "pathway" else slice(None)
        kernel = 3 * rbf(draw.data.expression[:, genes])
        white.append(whitened(kernel, log_times(draw) - aft_mean(model)))
    logistic = kind is LogisticLogistic
    assert_follows(white, UNIT_LOGISTIC if logistic else stats.norm)
    assert stats.kurtosis(np.ravel(white)) == pytest.approx(1.2 * logistic, abs=0.4)


def test_four_of_six_pathways_share_the_variance():
    rng = np.random.default_rng(1)
    weights = np.array([pathway_weights(rng, 6, 4) for _ in range(2000)])
    assert_array_equal((weights > 0).sum(axis=1), 4)
    assert_allclose(weights.sum(axis=1), 1)
    assert_allclose(weights.mean(axis=0), 1 / 6, atol=0.015)


def test_model_4_has_gompertz_proportional_hazards():
    model = GompertzCox(n_patients=500, n_genes=20, genetic_variance=0)
    alpha = np.pi / (1200 * np.sqrt(6))
    rate = alpha * np.exp(-0.5772 - alpha * 1400)
    shape = rate / alpha * np.exp(clinical_effect(model, [0, 0.1, 0.3, 0.9], 9e-5))
    times = np.exp([log_times(draw) for draw in draws(model, 30)])
    assert_follows(stats.gompertz.cdf(times, shape, scale=1 / alpha), stats.uniform)


def test_model_4_has_a_frailty_with_four_times_the_kernel():
    model = GompertzCox(**SMALL, stage_effects=(0, 0, 0), age_effect=0)
    alpha = np.pi / (1200 * np.sqrt(6))
    log_hazard = np.log(np.expm1(alpha * np.exp([log_times(each) for each in draws(model, 300)])))
    covariance = 4 * rbf(model.load().expression) + np.pi**2 / 6 * np.eye(60)
    assert whitened(covariance, log_hazard - alpha * 1400).var() == pytest.approx(1, abs=0.05)
    assert log_hazard.mean(axis=1).var() == pytest.approx(covariance.mean(), rel=0.25)


@pytest.mark.parametrize("covariance", ["genome_wide", "pathway"])
@pytest.mark.parametrize("kind", MODELS)
def test_the_default_censors_60_to_66_percent(kind, covariance):
    replications = draws(kind(covariance=covariance), 15)
    assert 0.60 < np.mean([~draw.data.outcome.event for draw in replications]) < 0.66
    data, truth = replications[0].data, replications[0].truth
    assert (data.expression.shape, data.design_train.shape) == ((513, 20_483), (413, 4))
    assert sorted([*data.train_rows, *data.test_rows]) == list(range(513))
    assert truth.test.event.all() and truth.tau == truth.test.time.max()
    assert [len(genes) for genes in data.gene_sets.values()] == [150, 150, 100, 100, 50, 50]
    assert len(set().union(*data.gene_sets.values())) == 600
    assert data.gene_sets != replications[1].data.gene_sets
    assert (data.oracle_genes is None) == (covariance == "genome_wide")


def test_censoring_depends_on_stage_as_the_paper_says():
    model = GpAft(n_patients=300, n_genes=20)
    censored, chance, stages = [], [], []
    for draw in draws(model, 60):
        stage = (draw.data.design_train[:, :3] @ [1, 2, 3]).astype(int)
        mean = np.exp(np.quantile(log_times(draw), [0.2, 0.5, 0.7, 0.8]))[stage]
        chance += list(stats.expon.cdf(np.exp(draw.truth.train_log_time), scale=mean))
        censored += list(draw.truth.train_censored)
        stages += list(stage)
    excess = np.bincount(stages, np.subtract(censored, chance)) / np.bincount(stages)
    assert_allclose(excess, 0, atol=0.03)


@pytest.mark.parametrize(("left", "interval"), [(0, 0), (0.2, 0), (0, 0.5), (0.2, 0.5), (0, 1)])
def test_every_kind_of_censoring_brackets_the_true_time(left, interval):
    parameters = {"n_patients": 300, "n_genes": 20}
    (plain,) = draws(GpAft(**parameters), 1)
    parameters |= {"left_censoring": left, "interval_censoring": interval}
    (draw,) = draws(GpAft(**parameters), 1)
    outcome, time = draw.data.outcome, np.exp(draw.truth.train_log_time)
    assert np.all((outcome.lower <= time) & (time <= outcome.upper))
    assert_array_equal(np.isinf(outcome.upper), np.isinf(plain.data.outcome.upper))
    bounded = np.isfinite(outcome.upper) & ~outcome.event
    present = {"left": bounded & (outcome.lower == 0), "interval": bounded & (outcome.lower > 0)}
    traits = [f"{kind} censoring" for kind, rows in present.items() if rows.any()]
    assert list(plugin_of(GpAft).traits(parameters)) == traits


def test_visits_do_not_depend_on_the_event_time():
    model = GpAft(n_patients=500, n_genes=20, censoring_quantiles=None, interval_censoring=1)
    (draw,) = draws(model, 1)
    assert_allclose(draw.data.outcome.upper / draw.data.outcome.lower, 2)
    assert_follows(
        (draw.truth.train_log_time - np.log(draw.data.outcome.lower)) / np.log(2), stats.uniform
    )


def test_few_genes_scale_the_pathways_down_and_say_so():
    model = GpAft(n_patients=60, n_genes=240, covariance="pathway")
    assert [len(each) for each in draws(model, 1)[0].data.gene_sets.values()] == [
        30,
        30,
        20,
        20,
        10,
        10,
    ]
    description = model.describe()
    assert description.label == "synthetic cohort"
    assert any("scaled down" in note for note in description.notes)
    ((_, counts),) = description.histograms.values()
    assert sum(counts) == 60 * 59 / 2


def test_a_smaller_training_set_keeps_the_test_set():
    (whole,), (part,) = (draws(GpAft(**SMALL, train_size=size), 1) for size in (None, 20))
    assert_array_equal(part.truth.test.time, whole.truth.test.time)
    assert part.data.kernels("pathway").cross[0].shape == (12, 20)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"test_size": 513}, "test_size is too large"),
        ({"train_size": 500}, "train_size is too large"),
        ({"covariance": "pathway", "active_pathways": 7}, "only 6 pathways"),
        ({"n_genes": 6}, "6 genes are too few"),
        ({"n_patients": 10**6}, r"1,000,000 patients .* needs about [\d,.]+ GB"),
        ({"n_genes": 10**10}, "needs about"),
    ],
)
def test_impossible_settings_are_refused_before_anything_is_built(parameters, message):
    with pytest.raises(InputError, match=message):
        plugin_of(GpAft).check(parameters)


def test_effects_that_overflow_are_refused():
    with pytest.raises(InputError, match="age_effect is per day"):
        draws(GpAft(**SMALL, age_effect=0.05), 1)
