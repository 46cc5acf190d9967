import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics.pairwise import euclidean_distances
from threadpoolctl import threadpool_limits

from simstudy.generators import synthetic_cohort


@pytest.fixture(scope="module")
def cohort():
    return synthetic_cohort(513, 20_483, 0)


@pytest.fixture(scope="module")
def gram(cohort):
    centred = cohort.expression - cohort.expression.mean(axis=0)
    return centred @ centred.T


def test_clinical_margins_are_those_of_kirc(cohort):
    clinical = cohort.clinical
    assert_allclose(clinical["stage"].value_counts().sort_index(), [258, 54, 120, 82], atol=1)
    assert_allclose(clinical["age"].agg(["mean", "std"]), [22_329, 4_384], rtol=0.002)
    assert (clinical["gender"] == "male").mean() == pytest.approx(0.65, abs=0.002)
    assert clinical["plate"].nunique() == 14


def test_variance_is_spread_as_in_kirc(cohort, gram):
    components = np.linalg.eigvalsh(gram)[::-1].cumsum() / gram.trace()
    assert_allclose(components[[0, 4, 9, 19, 49]], [0.14, 0.45, 0.58, 0.70, 0.84], atol=0.025)
    for name, share in {"stage": 0.027, "plate": 0.065}.items():
        groups = pd.get_dummies(cohort.clinical[name]).to_numpy(float)
        explained = np.trace(np.linalg.pinv(groups) @ gram @ groups) / gram.trace()
        assert explained == pytest.approx(share, abs=0.003)
    spread = np.quantile(cohort.expression.std(axis=0), [0.05, 0.5, 0.95])
    assert_allclose(spread, [0.10, 0.17, 0.39], atol=0.002)


def test_patients_lie_as_far_apart_as_in_kirc(cohort, gram):
    radius = np.sqrt(gram.diagonal())
    found = np.quantile(radius / np.median(radius), [0.05, 0.25, 0.75, 0.95, 1])
    assert_allclose(found, [0.78, 0.90, 1.22, 1.94, 2.66], rtol=0.02)
    distances = euclidean_distances(cohort.expression, squared=True)[np.triu_indices(513, 1)]
    found = np.quantile(np.exp(-distances / distances.max()), [0.05, 0.25, 0.5, 0.75, 0.95])
    assert_allclose(found, [0.72, 0.84, 0.89, 0.92, 0.94], atol=0.035)


def test_the_cohort_depends_on_its_seed_and_not_on_threads():
    one = synthetic_cohort(200, 999, 1).expression
    assert not np.allclose(synthetic_cohort(200, 999, 2).expression, one)
    with threadpool_limits(2):
        assert_array_equal(synthetic_cohort(200, 999, 1).expression, one)
