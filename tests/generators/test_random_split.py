import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import simstudy
from simstudy import InputError
from simstudy.generators import GpAft, RandomSplit
from simstudy.survival import CohortFiles


@pytest.fixture
def files(small, tmp_path):
    sets = tmp_path / "sets.gmt"
    sets.write_text("a\t\tg1\tg2\tg3\nb\t\tg3\tg4\n")
    return {
        "expression": small.folder / "expression.csv",
        "clinical": small.folder / "clinical.csv",
        "gene_sets": sets,
        "name": "Reference",
    }


def test_a_split_keeps_each_patient_with_their_outcome(files, small):
    generator = RandomSplit(cohort=CohortFiles(**files, covariates=("stage",)), test_size=60)
    draw = generator(np.random.default_rng(1))
    X, y = draw.data.X_train, draw.data.y_train
    everyone = dict(
        zip(
            [*small.X_train.index, *small.X_test.index],
            [*small.y_train, *small.y_test],
            strict=True,
        )
    )
    assert y.tolist() == [everyone[patient].item() for patient in X.index]
    test = np.array([everyone[patient] for patient in draw.data.X_test.index])
    assert_array_equal(draw.truth.test.to_structured(), test)
    assert {*X.index, *draw.data.X_test.index} == set(everyone)
    both = X.index.intersection(small.X_train.index)
    assert_allclose(X.loc[both, "g7"], small.X_train.loc[both, "g7"])
    assert draw.truth.tau == sorted(test["time"])[-2]
    assert draw.data.kernels("pathway").names == ("a", "b", "remaining genes")
    description = generator.describe()
    assert (description.label, description.test_train_ratio) == ("Reference", 60 / 160)


def test_confounders_are_fitted_to_the_training_patients_alone(files):
    cohort = CohortFiles(**files, covariates=("stage", "age"), confounders=("stage", "age"))
    data = RandomSplit(cohort=cohort)(np.random.default_rng(1)).data
    train, test = (
        each / data.design_train.std(axis=0) for each in (data.design_train, data.design_test)
    )
    assert_allclose(train.T @ data.genes_train, 0, atol=1e-8)
    assert np.abs(test.T @ data.genes_test).max() > 1


def test_times_are_simulated_for_real_patients(files):
    model = GpAft(cohort=CohortFiles(**files), covariance="pathway")
    data = model(np.random.default_rng(1)).data
    assert data.design_names == ("stage=II", "stage=III", "stage=IV", "age")
    assert (len(data.train_rows), len(data.test_rows), len(data.oracle_genes)) == (177, 43, 120)
    assert model.describe().label == "Reference, simulated times"
    with pytest.raises(InputError, match="shape the synthetic cohort"):
        GpAft(cohort=CohortFiles(**files), n_genes=100).check()


def test_a_study_scores_splits_of_a_named_data_set(tmp_path):
    study = simstudy.Study(
        seed=1,
        replications=3,
        scenarios=[{"generator": "random_split", "dataset": "breast_cancer"}],
        methods=["GPR:K", "GPR:M"],
        metrics=["brier", "auc", "c_index"],
    )
    results = simstudy.run(
        study, workers=1, output=tmp_path, dashboard=False, progress=False, report=False
    )
    scores = results.scores.pivot(index=["replication", "metric"], columns="method", values="value")
    assert scores.shape == (9, 2) and scores["GPR:K"].between(0, 1).all()
    assert_array_equal(scores["GPR:K"], scores["GPR:M"])


def test_exactly_one_source_is_needed(files):
    for generator in (RandomSplit(), RandomSplit(cohort=CohortFiles(**files), dataset="chop")):
        with pytest.raises(InputError, match="either `cohort`"):
            generator.check()
