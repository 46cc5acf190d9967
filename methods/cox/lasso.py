"""The lasso and elastic-net path, with all folds advanced together.

Three nested sets of genes keep the work small. Newton's method sees a working set. After each
penalty, optimality is checked on a pool of the likeliest genes. After each stretch of penalties,
it is checked on all genes, and a stretch that missed one is done again.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._jit import jit
from .newton import (
    CLINICAL_RIDGE,
    EXACT_TOLERANCE,
    MOST_STEPS,
    Regression,
    fit_columns,
    warn_unconverged,
)
from .path import PathFit, held_out_deviance, is_saturated, penalty_scale
from .sample import Genes, Sample

_TOLERANCE = 1e-5
_POOL = 1500  # genes
_STRETCH = 0.75  # all genes are checked whenever the penalty has shrunk by this factor
_NEARLY = 0.97  # a gene that would enter at this share of the penalty joins the working set
_CLEAR_RISE = 12.0  # of the total deviance above its least value, to stop early
_CLEAR_STEPS = 5


@dataclass(frozen=True)
class _Point:
    """Every subset's solution at one penalty."""

    alpha: float
    working: np.ndarray  # (subsets, m) the genes whose coefficients follow the clinical ones
    fit: Regression


@dataclass(frozen=True)
class _Problem:
    sample: Sample
    genes: Genes
    l1: np.ndarray  # (subsets, 1) the penalties at alpha = 1
    l2: np.ndarray
    tolerance: float


def fit_lasso(
    sample: Sample,
    genes: Genes,
    l1_ratio: float,
    alphas: np.ndarray,
    *,
    exact: bool,
    complete: bool,
) -> PathFit:
    """Follow the descending `alphas`, and choose by cross-validation, or the last with no folds.

    Unless `complete`, the path ends where the model saturates or, unless `exact`, once the
    deviance has clearly passed its minimum.
    """
    scale = penalty_scale(sample, genes)
    tolerance = EXACT_TOLERANCE if exact else _TOLERANCE
    problem = _Problem(sample, genes, scale * l1_ratio, scale * (1 - l1_ratio), tolerance)
    deviance: dict[float, float] = {}
    least, since = np.inf, 0
    for point in _follow(problem, alphas, pooled=not exact):
        eta, loglik = point.fit.eta, point.fit.expansion.loglik
        value = deviance[point.alpha] = held_out_deviance(sample.sets, eta, loglik)
        since += 1
        if value < least or len(sample.sets) == 1:
            chosen, least, since = point, value, 0
        passed = not exact and since >= _CLEAR_STEPS and value > least + _CLEAR_RISE
        if not complete and (passed or is_saturated(sample, eta, loglik)):
            break
    return PathFit(chosen.alpha, *_polish(problem, chosen), deviance)


def _follow(problem: _Problem, alphas: np.ndarray, pooled: bool) -> Iterator[_Point]:
    subsets, p = problem.genes.weight.shape
    point = _Point(np.inf, np.empty((subsets, 0), dtype=int), problem.sample.clinical)
    entry = _entry(problem, point)
    if not pooled or p < 2 * _POOL:
        for alpha in alphas:
            point, entry = _solve(problem, point, entry, float(alpha))
            yield point
        return
    while len(alphas):
        stretch, alphas = np.split(alphas, [np.sum(alphas >= _STRETCH * alphas[0])])
        points, entry = _cross(problem, point, entry, stretch)
        yield from points
        point = points[-1]


def _cross(
    problem: _Problem, start: _Point, entry: np.ndarray, alphas: np.ndarray
) -> tuple[list[_Point], np.ndarray]:
    """Solve a stretch of penalties on a pool of genes, enlarged until its end is optimal."""
    pool = np.union1d(np.argpartition(-entry.max(axis=0), _POOL)[:_POOL], start.working)
    while True:
        narrow = replace(problem, genes=problem.genes.take(pool))
        point = replace(start, working=np.searchsorted(pool, start.working))
        points, near = [], entry[:, pool]
        for alpha in alphas:
            point, near = _solve(narrow, point, near, float(alpha))
            points.append(replace(point, working=pool[point.working]))
        reached = _entry(problem, point)
        outside = reached.max(axis=0)
        outside[pool] = 0.0
        if outside.max() <= point.alpha:
            return points, reached
        pool = np.union1d(pool, np.flatnonzero(outside > 0.9 * point.alpha))


def _solve(
    problem: _Problem, point: _Point, entry: np.ndarray, alpha: float
) -> tuple[_Point, np.ndarray]:
    """Move to `alpha`, renewing the working sets until no gene outside them would enter."""
    values = problem.genes.values
    rounding = 10 * np.finfo(values.dtype).eps * len(values) / problem.l1.min() + 1e-9 * alpha
    for _ in range(MOST_STEPS):
        working = _working_sets(problem, point, entry, _NEARLY * alpha)
        point = _refit(problem, point, working, alpha)
        entry = _entry(problem, point)
        outside = entry.copy()
        np.put_along_axis(outside, working, 0.0, axis=1)
        if outside.max() <= alpha + rounding:  # an active gene's twin lies on the threshold
            break
    else:
        warn_unconverged("The search for the active genes")
    return point, entry


def _entry(problem: _Problem, point: _Point) -> np.ndarray:
    """The penalty (subsets, p) below which each gene would enter, were the fit held as it is."""
    entry = np.abs(problem.genes.scores(point.fit.expansion.residual))
    entry /= problem.l1.astype(entry.dtype)
    return entry


def _working_sets(problem: _Problem, point: _Point, entry: np.ndarray, least: float) -> np.ndarray:
    """Equally many genes for each subset: its active ones, then those nearest to entering."""
    active = point.fit.coefficients[:, problem.sample.design.shape[1] :] != 0
    priority = entry.copy()
    priority[np.nonzero(active)[0], point.working[active]] = np.inf
    wanted = np.count_nonzero(priority >= least, axis=1).max()
    size = min(wanted + 2, 2 * active.sum(axis=1).max() + 20, entry.shape[1])
    return np.argpartition(priority, -size, axis=1)[:, -size:]


def _refit(problem: _Problem, point: _Point, working: np.ndarray, alpha: float) -> _Point:
    design, genes = problem.sample.design, problem.genes
    (n, q), (subsets, m) = design.shape, working.shape
    subset = np.arange(subsets)[:, None]
    columns = np.empty((subsets, n, q + m))
    columns[:, :, :q] = design
    _copy_columns(genes.values, working, columns)
    held = np.zeros(genes.weight.shape)
    held[subset, point.working] = point.fit.coefficients[:, q:]
    start = np.hstack([point.fit.coefficients[:, :q], held[subset, working]])
    weight = genes.weight[subset, working].astype(float)
    spread = 1 / np.where(weight > 0, weight, 1.0)
    l1, l2 = np.zeros_like(start), np.full_like(start, CLINICAL_RIDGE)
    l1[:, q:] = np.where(weight > 0, alpha * problem.l1 * spread, np.inf)
    l2[:, q:] = alpha * problem.l2 * spread**2
    fit = fit_columns(problem.sample.sets, columns, l1, l2, start, problem.tolerance)
    return _Point(alpha, working, fit)


def _polish(problem: _Problem, point: _Point) -> tuple[np.ndarray, np.ndarray]:
    """The clinical and gene coefficients for all patients: converged, and checked on every gene."""
    sample, genes = problem.sample, problem.genes
    sets, eta = sample.sets.first(), point.fit.eta[:1]
    everyone = _Problem(
        replace(sample, sets=sets),
        replace(genes, weight=genes.weight[:1]),
        problem.l1[:1],
        problem.l2[:1],
        EXACT_TOLERANCE,
    )
    fit = Regression(point.fit.coefficients[:1], eta, sets.expand(eta))
    point = _Point(point.alpha, point.working[:1], fit)
    point, _ = _solve(everyone, point, _entry(everyone, point), point.alpha)
    clinical, active = np.split(point.fit.coefficients[0], [sample.design.shape[1]])
    coefficients = np.zeros(genes.values.shape[1])
    coefficients[point.working[0]] = active
    return clinical, coefficients


@jit()
def _copy_columns(values: np.ndarray, index: np.ndarray, out: np.ndarray) -> None:
    """Fill the last columns of each subset's `out` with its columns `index` of `values`."""
    subsets, m = index.shape
    first = out.shape[2] - m
    for i in range(len(values)):
        for subset in range(subsets):
            for j in range(m):
                out[subset, i, first + j] = values[i, np.uintp(index[subset, j])]
