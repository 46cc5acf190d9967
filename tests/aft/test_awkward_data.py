import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sksurv.util import Surv

from simstudy import InputError
from simstudy.methods import GaussianProcessAFT, ImputedLMM

MODELS = {
    "ep": lambda *arguments, **options: GaussianProcessAFT(*arguments, **options),
    "mcem": lambda *arguments, **options: GaussianProcessAFT(
        *arguments, solver="mcem", max_samples=500, random_state=0, **options
    ),
    "lmm": ImputedLMM,
}
every_model = pytest.mark.parametrize("Model", MODELS.values(), ids=MODELS)


@pytest.fixture
def X(small):
    return small.X_train.iloc[70:, :30].copy()


@pytest.fixture
def y(small):
    return small.y_train[70:].copy()


@every_model
def test_without_censoring_or_kernels_it_is_least_squares(Model, X, y):
    y["event"] = True
    model = Model(["age"], kernel=None).fit(X[["age"]], y)
    coefficients, (squares,), *_ = np.linalg.lstsq(np.c_[np.ones(90), X["age"]], np.log(y["time"]))
    np.testing.assert_allclose(model.coef_, coefficients)
    assert model.variance_components_["noise"] == pytest.approx(squares / 90, rel=1e-3)


def test_without_censoring_all_models_agree(X, y):
    y["event"] = True
    first, *others = (Model(["stage"]).fit(X, y).predict(X) for Model in MODELS.values())
    np.testing.assert_allclose(others, [first, first])


@every_model
def test_no_events_are_refused(Model, X, y):
    y["event"] = False
    with pytest.raises(InputError, match="no events"):
        Model(["stage"]).fit(X, y)


@every_model
def test_one_event_is_fitted_unless_it_is_the_last_time(Model, X, y):
    genes, order = X.iloc[:, 2:], np.argsort(y["time"])
    y["event"] = np.arange(90) == order[70]
    assert Model().fit(genes, y).predict_log_time(genes).min() > np.log(y["time"][order[70]])
    y["event"] = np.arange(90) == order[-1]
    with pytest.raises(InputError, match="variance cannot be estimated"):
        Model().fit(genes, y)


@every_model
def test_an_event_at_time_zero_is_refused(Model, X, y):
    y[3] = True, 0.0
    with pytest.raises(InputError, match="event at time zero, the first at position 3"):
        Model(["stage"]).fit(X, y)


@pytest.mark.parametrize(("name", "within"), [("ep", 1e-3), ("mcem", 0.1)])
def test_censoring_at_time_zero_says_nothing(name, within, X, y):
    X.iloc[0], y[0] = X.iloc[1], (False, 0.0)
    kept, dropped = (MODELS[name](["stage", "age"]).fit(X[k:], y[k:]) for k in (0, 1))
    np.testing.assert_allclose(kept.predict(X), dropped.predict(X), atol=within)


@every_model
def test_heavy_ties_do_not_make_the_order_of_patients_matter(Model, X, y):
    y["time"] = np.ceil(y["time"] / 30)
    forward, backward = (Model(["stage", "age"]).fit(X[::step], y[::step]) for step in (1, -1))
    within = 0.1 if getattr(forward, "solver", "") == "mcem" else 1e-6
    np.testing.assert_allclose(forward.predict(X), backward.predict(X), atol=within)


@every_model
def test_equal_times_are_refused(Model, X):
    with pytest.raises(InputError, match="too few distinct times"):
        Model(["stage", "age"]).fit(X, Surv.from_arrays(np.ones(90, bool), np.full(90, 7.0)))


@every_model
def test_duplicate_patients_give_finite_predictions(Model, X, y):
    rows = np.r_[:90, :20]
    mean, sd = Model(["stage", "age"]).fit(X.iloc[rows], y[rows]).predict_log_time(X, True)
    assert np.corrcoef(mean[y["event"]], np.log(y["time"][y["event"]]))[0, 1] > 0.5
    assert (sd > 0).all()


@every_model
def test_constant_and_collinear_covariates_are_left_out(Model, X, y):
    wider = X.assign(site=1.0, months=12 * X["age"], flat_gene=3.0)
    with pytest.warns(UserWarning, match="site.*months"):
        model = Model(["stage", "age", "site", "months"]).fit(wider, y)
    plain = Model(["stage", "age"]).fit(X, y)
    np.testing.assert_allclose(model.predict(wider), plain.predict(X), atol=1e-4)


@pytest.mark.parametrize("stage", ["I", "II"])
def test_a_stage_with_no_events_gives_the_limit_and_a_warning(X, y, stage):
    inside = (X["stage"] == stage).to_numpy()
    y["event"] &= ~inside
    for kernel in (None, lambda rows, columns: rows @ columns.T):
        with pytest.warns(UserWarning, match="stage=II.* no events"):
            model = GaussianProcessAFT(["stage", "age"], kernel=kernel).fit(X, y)
        rest = GaussianProcessAFT(["stage", "age"], kernel=kernel).fit(X[~inside], y[~inside])
        np.testing.assert_allclose(model.predict(X[~inside]), rest.predict(X[~inside]), atol=0.02)
        assert (model.predict_log_time(X[inside]) > np.log(y["time"][inside]) + 2).all()
        assert model.standard_errors_["stage=II"] > 100


@every_model
def test_unseen_stages_and_missing_values_are_named(Model, X, y):
    seen = (X["stage"] != "IV").to_numpy()
    with pytest.raises(InputError, match=r"'stage'.*'IV'"):
        Model(["stage", "age"]).fit(X[seen], y[seen]).predict(X)
    for column in ("age", X.columns[5]):
        with pytest.raises(InputError, match=column):
            Model(["stage", "age"]).fit(X.assign(**{column: X[column].where(seen)}), y)


@every_model
def test_units_and_column_order_do_not_matter(Model, X, y):
    years = Model(["stage", "age"]).fit(X, y)
    in_days, in_hours = X.assign(age=365.25 * X["age"]), y.copy()
    in_hours["time"] *= 24
    days = Model(["stage", "age"]).fit(in_days, in_hours)
    predicted = days.predict_log_time(in_days.iloc[:, ::-1]) - np.log(24)
    np.testing.assert_allclose(predicted, years.predict_log_time(X), atol=1e-5)
    assert 365.25 * days.standard_errors_["age"] == pytest.approx(
        years.standard_errors_["age"], rel=1e-4
    )


def test_mean_imputation_refuses_other_censoring(simulate):
    data = simulate(1, kinds=("left",))
    with pytest.raises(InputError, match="right censoring only"):
        ImputedLMM(["x"]).fit(data.X, data.y)


@pytest.mark.parametrize("visits", [np.tile([5.0, 6.0, 6.0, 5.0], 10), np.arange(1.0, 41)])
def test_one_visit_each_must_show_events_accumulating(visits):
    had = np.arange(40) % 4 < np.repeat([3, 1], 20)
    y = pd.DataFrame({"lower": np.where(had, 0, visits), "upper": np.where(had, visits, np.inf)})
    with pytest.raises(InputError, match="every time is left- or right-censored"):
        GaussianProcessAFT(kernel=None).fit(np.eye(40), y)


def test_a_very_narrow_interval_is_an_event(simulate):
    data = simulate(2)
    exact = GaussianProcessAFT(["x"]).fit(data.X, data.y)
    narrow = GaussianProcessAFT(["x"]).fit(data.X, data.y * [1, 1 + 1e-10])
    np.testing.assert_allclose(narrow.predict(data.X), exact.predict(data.X), atol=2e-3)


@given(
    seed=st.integers(0, 10_000),
    kinds=st.sets(st.sampled_from(["right", "left", "interval"]), min_size=1).map(sorted),
    genetic=st.sampled_from([0, 0.1, 3]),
    noise=st.sampled_from([1e-3, 1.0]),
)
def test_propagation_converges_on_and_off_the_boundary(simulate, seed, kinds, genetic, noise):
    data = simulate(seed, n=50, kinds=[*kinds, "exact"], genetic=genetic, noise=noise)
    sets = {"one": ["g1"], "two": ["g1", "g2"], "same": ["g1"]}
    model = GaussianProcessAFT(["x"], sets).fit(data.X, data.y)
    imputed = np.exp(model.imputed_log_time_)
    assert ((0.99 * data.y["lower"] < imputed) & (imputed < 1.01 * data.y["upper"])).all()
    assert (model.variance_components_ >= 0).all()
    assert np.isfinite(model.standard_errors_).all()
