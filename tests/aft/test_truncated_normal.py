import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, signal, stats

from simstudy.methods.aft.gibbs import sample_truncated_normal
from simstudy.methods.aft.mcem import spectral_standard_error
from simstudy.methods.aft.truncated import truncated_normal

INTERVALS = [
    (-np.inf, np.inf),
    (-1.0, np.inf),
    (0.2, np.inf),
    (-np.inf, -2.0),
    (-0.3, 0.9),
    (-1.0, 2.0),
    (0.1, 1.6),
    (1.0, 2.0),
    (30.0, np.inf),
    (-np.inf, -30.0),
    (30.0, 30.02),
    (30.0, 30.1),
    (2.0, 2.0 + 1e-9),
    (-30.0 - 1e-7, -30.0),
]


def by_integration(lower, upper):
    peak = np.clip(0.0, lower, upper)
    reach = 12 / (1 + abs(peak) / 4)
    offsets = np.linspace(max(lower - peak, -reach), min(upper - peak, reach), 20001)
    density = np.exp(-offsets * (peak + offsets / 2))
    mass = integrate.simpson(density, x=offsets)
    mean = integrate.simpson(density * offsets, x=offsets) / mass
    variance = integrate.simpson(density * (offsets - mean) ** 2, x=offsets) / mass
    return np.log(mass) + stats.norm.logpdf(peak), peak + mean, variance


def assert_moments(lower, upper):
    ours = np.ravel(truncated_normal(np.array([lower]), np.array([upper])))
    exact = by_integration(lower, upper)
    np.testing.assert_allclose(ours[:2], exact[:2], atol=1e-8, rtol=0)
    assert ours[2] == pytest.approx(exact[2], rel=1e-5, abs=0)


@pytest.mark.parametrize(("lower", "upper"), INTERVALS)
def test_moments_match_numerical_integration(lower, upper):
    assert_moments(lower, upper)


@given(st.floats(-45, 45), st.floats(-8, 2))
def test_moments_hold_anywhere(lower, log_width):
    assert_moments(lower, lower + 10**log_width)


@pytest.mark.parametrize(("lower", "upper"), INTERVALS)
def test_one_dimensional_draws_have_the_exact_moments(lower, upper):
    count, (_, mean, variance) = 40_000, by_integration(lower, upper)
    centre, bounds = np.array([5.0]), 5 + 2 * np.array([[lower], [upper]])
    rng = np.random.default_rng(1)
    draws = sample_truncated_normal(rng, centre, np.array([[0.25]]), *bounds, centre, count)
    assert bounds[0] <= draws.min() <= draws.max() <= bounds[1]
    standard = (draws - 5) / 2
    assert abs(standard.mean() - mean) < 4 * np.sqrt(variance / count)
    assert standard.var() == pytest.approx(variance, rel=0.06, abs=0)


@pytest.mark.parametrize(
    ("lower", "upper"),
    [([0.5, -np.inf, -1], [np.inf, 0.3, 0.5]), ([30, -np.inf, 1], [np.inf, np.inf, 1.001])],
)
def test_correlated_draws_match_quadrature(lower, upper):
    mean = np.array([0.2, -0.4, 1.0])
    precision = np.linalg.inv([[1, 0.6, -0.3], [0.6, 2, 0.4], [-0.3, 0.4, 0.8]])
    lower, upper = np.array(lower, float), np.array(upper, float)
    rng = np.random.default_rng(2)
    draws = sample_truncated_normal(rng, mean, precision, lower, upper, mean, 40_000, thin=5)
    centre, sd = draws.mean(axis=0), draws.std(axis=0)

    nodes, weights = np.polynomial.legendre.leggauss(60)
    low, high = np.maximum(lower, centre - 12 * sd), np.minimum(upper, centre + 12 * sd)
    axes = (low + high)[:, None] / 2 + (high - low)[:, None] / 2 * nodes
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
    log_density = -np.einsum("ij,ij->i", (grid - mean) @ precision, grid - mean) / 2
    mass = np.exp(log_density - log_density.max()) * np.einsum("i,j,k", *[weights] * 3).ravel()
    exact = np.cov(grid.T, aweights=mass, ddof=0)
    assert np.abs((centre - mass @ grid / mass.sum()) / sd).max() < 0.02
    assert np.abs((np.cov(draws.T) - exact) / np.outer(sd, sd)).max() < 0.05


def test_sampler_refuses_what_it_could_never_accept():
    one = np.ones(1)
    with pytest.raises(ValueError, match="lower <= upper"):
        sample_truncated_normal(np.random.default_rng(0), one, np.eye(1), one, 0 * one, one, 1)


def test_spectral_standard_error_allows_for_autocorrelation():
    series = signal.lfilter([1], [1, -0.8], np.random.default_rng(3).normal(size=100_000))
    assert spectral_standard_error(series) == pytest.approx(1 / 0.2 / np.sqrt(1e5), rel=0.1)
