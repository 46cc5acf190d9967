import numpy as np
import pytest

import simstudy
from simstudy.generators import GpAft
from simstudy.methods import GaussianProcessAFT, ImputedLMM
from simstudy.methods.aft import plugins
from simstudy.recording import recording


@pytest.mark.parametrize(
    ("method", "model", "by_set"),
    [
        (plugins.GenomeWideProcess(), GaussianProcessAFT(), False),
        (plugins.PathwayProcess(kernel="linear"), GaussianProcessAFT(kernel="linear"), True),
        (plugins.ClinicalOnly(), GaussianProcessAFT(kernel=None), False),
        (plugins.GenomeWideMixedModel(), ImputedLMM(), False),
        (plugins.PathwayMixedModel(), ImputedLMM(), True),
    ],
)
def test_a_study_method_gives_its_estimators_answer(method, model, by_set):
    rng = np.random.default_rng(1)
    data = GpAft(covariance="pathway", n_patients=160, n_genes=300)(rng).data
    with recording() as notes:
        prediction = method(data) if isinstance(model, ImputedLMM) else method(data, rng)
    model.set_params(covariates=data.covariates, gene_sets=data.gene_sets if by_set else None)
    model.fit(data.X_train, data.y_train)
    mean, sd = model.predict_log_time(data.X_test, return_std=True)
    np.testing.assert_allclose([prediction.log_time, -prediction.risk], [mean, mean], atol=1e-5)
    np.testing.assert_allclose(prediction.curves.sd, sd, atol=1e-5)
    np.testing.assert_allclose(prediction.imputed_log_time, model.imputed_log_time_, atol=1e-5)
    variances = model.variance_components_
    for name, values in (
        ("variances", variances),
        ("variance_shares", variances / variances.sum()),
    ):
        recorded = [notes.details[name, part] for part in values.index]
        np.testing.assert_allclose(recorded, values, atol=1e-4)


def study(folder, scenario, methods):
    path = folder / "study.yaml"
    path.write_text(
        f"name: s\nseed: 1\nreplications: 4\nmetrics: [imputation]\nmethods: {methods}\n"
        f"scenarios: [{{generator: gp_aft, n_patients: 200, n_genes: 300, {scenario}}}]\n"
    )
    quiet = {"dashboard": False, "progress": False, "report": False}
    return simstudy.run(path, workers=1, output=folder / "results", **quiet)


def test_the_model_imputes_better_than_the_kaplan_meier_mean(tmp_path):
    methods = '{GP: {use: "GPR:K", record_predictions: true}, KM: {use: IPW-MI}}'
    results = study(tmp_path, "covariance: genome_wide", methods)
    assert (results.fits["status"] == "ok").all()
    correlation = results.scores.groupby("method")["value"].mean()
    assert correlation["GP"] > correlation["KM"] > 0
    assert "predicted_log_time" in set(results.details["name"])


@pytest.mark.parametrize("method", ["LMM:K", "LMM:M", "IPW-MI"])
def test_mean_imputation_refuses_interval_censoring_before_the_run(tmp_path, method):
    with pytest.raises(simstudy.InputError, match="interval censoring"):
        study(tmp_path, "interval_censoring: 0.5", f'["{method}"]')
