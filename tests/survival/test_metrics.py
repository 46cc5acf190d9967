from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats
from sksurv import metrics as sksurv
from sksurv.functions import StepFunction
from sksurv.util import Surv

from simstudy import InputError
from simstudy.survival import (
    LogNormalCurves,
    Outcome,
    StepCurves,
    SurvivalPrediction,
    SurvivalTruth,
    brier_score,
    concordance_index,
    integrated_auc,
    integrated_brier_score,
    plugins,
    time_dependent_auc,
)

tied_patients = st.lists(
    st.tuples(st.integers(1, 5), st.booleans(), st.integers(0, 3)), min_size=2, max_size=25
).map(lambda rows: [np.array(column) for column in zip(*rows, strict=True)])


def uncensored(time, event, t, before=False):
    """The censoring curve by its definition, with events leaving first."""
    curve = 1.0
    for s in np.unique(time[~event]):
        if s < t or (s == t and not before):
            leaving = np.sum((time == s) & ~event)
            curve *= 1 - leaving / (np.sum(time > s) + leaving)
    return curve


def share_in_order(pairs, risk):
    total = sum(weight for *_, weight in pairs)
    won = sum(weight * (np.sign(risk[i] - risk[j]) + 1) / 2 for i, j, weight in pairs)
    return won / total if total else np.nan


def slow_brier(time, event, survival, t):
    total = 0.0
    for s, happened, p in zip(time, event, survival, strict=True):
        if s > t:
            total += (1 - p) ** 2 / uncensored(time, event, t)
        elif happened:
            total += p**2 / uncensored(time, event, s, before=True)
    return total / len(time)


def sample(seed, n=80):
    rng = np.random.default_rng(seed)
    risk = rng.normal(size=n)
    time, leaving = rng.exponential(np.exp(-risk)), rng.exponential(2, n)
    return Surv.from_arrays(time < leaving, np.minimum(time, leaving)), risk


def test_agrees_with_survauc_and_pec(small):
    r, y = SimpleNamespace(**small.answer("metrics")), small.y_test
    assert_allclose(concordance_index(y, r.risk, r.tau), r.survauc_uno_c, atol=1e-8)
    assert_allclose(time_dependent_auc(y, r.risk, r.times), r.survauc_auc, atol=1e-8)
    assert_allclose(integrated_auc(y, r.risk, times=r.times), r.survauc_iauc, atol=1e-8)
    assert_allclose(brier_score(y, r.survival, r.times), r.pec_brier, atol=1e-8)


@pytest.mark.parametrize("from_training", [False, True])
def test_agrees_with_scikit_survival(from_training):
    (y, risk), (train, _) = sample(1), sample(2, 2000)
    source = train if from_training else y
    times = np.unique(y["time"][y["event"]])[1:-3]
    tau, survival = times[-1], np.exp(-np.outer(np.exp(risk), times))
    auc, mean_auc = sksurv.cumulative_dynamic_auc(source, y, risk, times)
    expected_c = sksurv.concordance_index_ipcw(source, y, risk, tau)[0]
    assert_allclose(concordance_index(y, risk, tau, censoring=source), expected_c)
    assert_allclose(time_dependent_auc(y, risk, times, censoring=source), auc)
    assert_allclose(integrated_auc(y, risk, times=times, censoring=source), mean_auc)
    expected_brier = sksurv.brier_score(source, y, survival, times)[1]
    assert_allclose(brier_score(y, survival, times, censoring=source), expected_brier)


@given(tied_patients, st.integers(2, 6))
def test_concordance_with_ties_matches_counting_pairs(patients, tau):
    time, event, risk = patients
    pairs = [
        (i, j, uncensored(time, event, time[i], before=True) ** -2)
        for i in np.flatnonzero(event & (time < tau))
        for j in np.flatnonzero((time > time[i]) | ((time == time[i]) & ~event))
    ]
    found = concordance_index(Outcome.right_censored(time, event), risk, tau)
    assert_allclose(found, share_in_order(pairs, risk))


@given(tied_patients, st.integers(2, 6))
def test_integrated_auc_with_ties_matches_counting_pairs(patients, tau):
    time, event, risk = patients
    weight = np.array([1 / uncensored(time, event, s, before=True) for s in time])
    aucs, masses = [], []
    for t in np.unique(time[event & (time < min(tau, time.max()))]):
        cases, controls = np.flatnonzero(event & (time <= t)), np.flatnonzero(time > t)
        aucs.append(share_in_order([(i, j, weight[i]) for i in cases for j in controls], risk))
        masses.append(weight[event & (time == t)].sum())
    expected = np.average(aucs, weights=masses) if aucs else np.nan
    assert_allclose(integrated_auc(Outcome.right_censored(time, event), risk, tau), expected)


@given(tied_patients)
def test_brier_integral_of_step_curves_is_exact(patients):
    time, event, risk = patients
    jumps = np.array([0.5, 2.0, 3.5])
    curves = StepCurves(jumps, np.exp(-np.outer(risk + 1, jumps) / 5))
    middles = np.arange(0.25, time.max(), 0.5)
    expected = np.mean([slow_brier(time, event, curves(t)[:, 0], t) for t in middles])
    assert_allclose(integrated_brier_score(Outcome.right_censored(time, event), curves), expected)


@pytest.mark.parametrize("sd", [0.05, 0.8, 4.0])
@pytest.mark.parametrize("wrapped", [False, True])
def test_brier_integral_of_heavy_tailed_curves_matches_adaptive_quadrature(sd, wrapped):
    rng = np.random.default_rng(3)
    mean = rng.normal(5, 2, 12)
    log_time = mean + rng.logistic(size=12)
    end = log_time.max()

    def area(tail, mu, start, stop):
        return integrate.quad(lambda x: tail(x, mu, sd) ** 2 * np.exp(x - end), start, stop)[0]

    expected = np.mean(
        [
            area(stats.norm.cdf, mu, min(mu - 8 * sd, x), x)
            + area(stats.norm.sf, mu, x, max(x, min(end, mu + 8 * sd)))
            for mu, x in zip(mean, log_time, strict=True)
        ]
    )
    curves, y = LogNormalCurves(mean, sd), Outcome(np.exp(log_time), np.exp(log_time))
    found = integrated_brier_score(y, (lambda t: curves(t)) if wrapped else curves)
    assert_allclose(found, expected, rtol=1e-6)


def test_scikit_survivals_step_functions_are_integrated_past_their_domain():
    y = Outcome([1.0, 4.0], [1.0, 4.0])
    functions = [StepFunction(np.array([2.0]), np.array([p])) for p in (0.5, 0.9)]
    expected = (1 * 1 + 2 * 0.5**2 + 2 * 0.1**2) / 2 / 4
    assert_allclose(integrated_brier_score(y, functions), expected)


def test_weights_stay_at_the_last_positive_value_of_the_censoring_curve():
    train = Surv.from_arrays([False, True, False], [1.0, 2.0, 3.0])
    y = Surv.from_arrays([True, True, True], [0.5, 4.0, 5.0])
    with pytest.raises(ValueError, match="zero"):
        sksurv.concordance_index_ipcw(train, y, [3, 1, 2])
    assert_allclose(concordance_index(y, [3, 1, 2], censoring=train), 2 / (2 + 1.5**2))
    scores = brier_score(y, np.full((3, 1), 0.5), [4.5], censoring=train)
    assert_allclose(scores, 0.25 * (1 + 1.5 + 1.5) / 3)


def test_brier_integral_stops_at_a_censored_last_time():
    y, curves = Outcome.right_censored([1, 2], [1, 0]), LogNormalCurves(np.zeros(2), 1.0)
    assert integrated_brier_score(y, curves, tau=50) == integrated_brier_score(y, curves)


def test_without_events_there_is_nothing_to_rank():
    y = Outcome.right_censored([1, 2, 3], [0, 0, 0])
    assert np.isnan([concordance_index(y, [1, 2, 3]), integrated_auc(y, [1, 2, 3])]).all()


def test_large_test_sets_are_scored_in_batches():
    y, risk = sample(4, 2500)
    tau = np.quantile(y["time"], 0.95)
    assert_allclose(
        concordance_index(y, risk, tau), sksurv.concordance_index_ipcw(y, y, risk, tau)[0]
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y: concordance_index(y, [1.0]), "`risk` has shape"),
        (lambda y: integrated_auc(y, [1.0, np.nan]), "NaN for 1 of 2"),
        (lambda y: concordance_index(y, [1, 2], tau=-1), "`tau` must be a time"),
        (lambda y: brier_score(y, [[0.5], [1.5]], [1]), "between 0 and 1"),
        (lambda y: brier_score(y, [[0.5, 0.5]], [1]), "2 patients and 1 times"),
        (lambda y: plugins.brier(np.zeros(2), SurvivalTruth(y, 2)), "with `curves`"),
        (lambda y: plugins.imputation(None, SurvivalTruth(y, 2)), "needs simulated data"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(Outcome([1, 2], [1, 2]))


def test_plugins_score_up_to_the_horizon():
    y, risk = sample(5)
    truth, output = (
        SurvivalTruth(Outcome.parse(y), 1.0),
        SurvivalPrediction(risk, LogNormalCurves(-risk, 1)),
    )
    assert (
        plugins.c_index(output, truth)
        == plugins.c_index(risk, truth)
        == concordance_index(y, risk, 1)
    )
    assert plugins.auc(output, truth, tau=0.5) == integrated_auc(y, risk, 0.5)
    assert plugins.brier(output, truth) == integrated_brier_score(y, output.curves, 1.0)


def test_imputation_is_scored_on_the_censored_alone():
    true, imputed = np.array([9.0, 1, 2, 4]), np.array([9.0, 2, 1, 5])
    truth = SurvivalTruth(Outcome([1], [1]), 1.0, true, np.array([False, True, True, True]))
    output = SurvivalPrediction(np.zeros(1), imputed_log_time=imputed)
    assert_allclose(plugins.imputation(output, truth), stats.pearsonr(true[1:], imputed[1:])[0])
