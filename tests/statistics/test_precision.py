import numpy as np
import pandas as pd
import pytest
from scipy import stats

from simstudy.results.precision import largest_error, reached


def study(of, mcse=1.0, metrics=()):
    return {
        "methods": [{"label": "a"}],
        "metrics": [{"label": "m", "better": "lower"}, {"label": "wild", "better": "lower"}],
        "measures": ["bias", "coverage"],
        "analysis": {"reference": None, "level": 0.95, "null": 0.0},
        "precision": {"of": of, "mcse": mcse, "metrics": list(metrics)},
    }


def estimates(values, se=1.0):
    frame = pd.DataFrame({"scenario": "s", "method": "a", "estimate": values, "se": se})
    return frame.assign(true=0.0, lower=np.nan, upper=np.nan, df=np.nan, p_value=np.nan)


def test_the_target_is_on_the_largest_error_of_the_chosen_metrics(tidy):
    scores = tidy(a=[1, 2, 4], b=[2, 2, 12])
    assert largest_error(scores, None, study("ratio")) == pytest.approx(stats.sem([2, 1, 3]))
    assert largest_error(scores, None, study("mean")) == pytest.approx(stats.sem([2, 2, 12]))
    both = pd.concat([scores, scores.assign(metric="wild", value=100 * scores["value"])])
    assert not reached(both, None, study("mean", 4))
    assert reached(both, None, study("mean", 4, metrics=["m"]))


def test_the_gap_between_methods_plays_no_part(tidy):
    a, b = np.random.default_rng(9).normal(5, 1, (2, 40))
    errors = [largest_error(tidy(a=a, b=b + gap), None, study("mean")) for gap in (0, 50)]
    assert errors[0] == pytest.approx(errors[1])


def test_a_failing_method_does_not_hold_a_scenario_up_but_no_evidence_does(tidy):
    assert reached(tidy(a=[1, 2, 3, 4], b=[9, np.nan, np.nan, np.nan]), None, study("mean"))
    assert not reached(tidy(a=[1]), None, study("mean"))
    assert not reached(tidy(a=[1])[:0], None, study("ratio"))
    assert not reached(None, estimates([]), study("bias"))


def test_a_measure_as_the_target():
    values = [0.1, -0.4, 0.9]
    assert largest_error(None, estimates(values), study("bias")) == pytest.approx(stats.sem(values))


def test_an_unbroken_run_of_covering_intervals_is_not_taken_for_precision():
    assert not reached(None, estimates(np.zeros(30)), study("coverage", 0.01))
    assert reached(None, estimates(np.zeros(300)), study("coverage", 0.01))
