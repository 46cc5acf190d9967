import numpy as np
import pytest
from lifelines import WeibullAFTFitter
from sksurv.linear_model import CoxPHSurvivalAnalysis

import simstudy
from simstudy.generators import GpAft
from simstudy.methods.libraries.plugins import lifelines, sksurv
from simstudy.study.planning import make_plan
from simstudy.survival.plugins import brier, c_index

TIMES = np.array([0.0, 30.0, 300.0, 300.0, 1e9])


@pytest.fixture(scope="module")
def draw():
    return GpAft(n_patients=300, n_genes=40, genetic_variance=0.1)(np.random.default_rng(3))


def fit(draw, model, **settings):
    if model.endswith("Fitter"):
        return lifelines(draw.data, model, **settings)
    return sksurv(draw.data, np.random.default_rng(0), model, **settings)


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        ("RandomSurvivalForest", {"n_estimators": 10}),
        ("CoxnetSurvivalAnalysis", {"n_alphas": 30, "alpha_min_ratio": 1e-5}),
        ("ComponentwiseGradientBoostingSurvivalAnalysis", {"loss": "squared"}),
        ("IPCRidge", {}),
        ("WeibullAFTFitter", {}),
        ("CoxPHFitter", {"penalizer": 0.01}),
    ],
)
def test_a_higher_risk_means_an_earlier_event(draw, model, settings):
    prediction = fit(draw, model, genes=2, **settings)
    prediction.check()
    assert c_index(prediction, draw.truth) > 0.55


def test_the_two_libraries_cox_models_agree(draw):
    ours, theirs = fit(draw, "CoxPHFitter", genes=2), fit(draw, "CoxPHSurvivalAnalysis", genes=2)
    np.testing.assert_allclose(ours.curves(TIMES), theirs.curves(TIMES), atol=1e-4)
    assert brier(ours, draw.truth) < brier(fit(draw, "KaplanMeierFitter"), draw.truth)


def test_predictions_are_those_of_the_library_itself(draw):
    data = draw.data
    cox = CoxPHSurvivalAnalysis().fit(data.design_train, data.y_train)
    risk = fit(draw, "CoxPHSurvivalAnalysis", genes=0).risk
    np.testing.assert_allclose(risk, cox.predict(data.design_test))
    table = data.X_train[["stage", "age"]].assign(time=data.outcome.time, event=data.outcome.event)
    weibull = WeibullAFTFitter().fit(table, "time", "event", formula="stage + age")
    expected = weibull.predict_survival_function(data.X_test[["stage", "age"]], times=[30, 300])
    curves = fit(draw, "WeibullAFTFitter", genes=0).curves(TIMES)
    np.testing.assert_allclose(curves[:, 1:3], expected.T, atol=1e-3)
    assert (curves[:, 0] == 1).all()


def test_a_forest_is_seeded_by_the_methods_stream(draw):
    first, second = (fit(draw, "RandomSurvivalForest", n_estimators=3).risk for _ in range(2))
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize(
    ("method", "words"),
    [
        ({"use": "sksurv", "model": "RandomForest"}, "Did you mean 'RandomSurvivalForest'"),
        ({"use": "sksurv", "model": "SurvivalTree", "max_depth": -1}, "max_depth"),
        ({"use": "lifelines", "model": "CoxPHFitter", "penaliser": 1}, "Did you mean 'penalizer'"),
    ],
)
def test_a_mistake_is_refused_before_the_run(method, words):
    study = simstudy.Study(scenarios=["gp_aft"], methods=[method], metrics=["auc"], replications=1)
    with pytest.raises(simstudy.InputError, match=words):
        make_plan(study)
