"""WAIC and PSIS-LOO (Vehtari, Gelman and Gabry 2017), and the comparison of fits."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.base import array_stats
from scipy.special import logsumexp

from shoal._errors import InputError
from shoal.inference.cells import SAMPLE_DIMS

if TYPE_CHECKING:
    from shoal.inference.fit import Fit

_UNRELIABLE_P_WAIC = 0.4


def pointwise_waic(log_likelihood: np.ndarray) -> pd.DataFrame:
    """From an array of observation by chain by draw."""
    flat = log_likelihood.reshape(len(log_likelihood), -1)
    penalty = flat.var(axis=1, ddof=1)
    return pd.DataFrame({"elpd": _log_mean(flat) - penalty, "p": penalty})


def pointwise_loo(log_likelihood: np.ndarray) -> pd.DataFrame:
    """From an array of observation by chain by draw. `k_limit` is the largest reliable k."""
    flat = log_likelihood.reshape(len(log_likelihood), -1)
    n_draws = flat.shape[1]
    likelihood = np.exp(log_likelihood - flat.max(axis=1)[:, None, None])
    with np.errstate(all="ignore"):
        efficiency = np.nan_to_num(array_stats.ess(likelihood, method="identity") / n_draws, nan=1)
    elpd, shapes = np.empty((2, len(flat)))
    for i, row in enumerate(flat):
        log_weights, shapes[i] = _smoothed_log_weights(row, efficiency[i])
        elpd[i] = logsumexp(log_weights + row)
    limit = min(1 - 1 / np.log10(n_draws), 0.7)
    return pd.DataFrame({"elpd": elpd, "p": _log_mean(flat) - elpd, "k": shapes, "k_limit": limit})


def _smoothed_log_weights(
    log_likelihood: np.ndarray, efficiency: float
) -> tuple[np.ndarray, float]:
    # ArviZ rounds the tail's length down and R's loo rounds it up, so ask for the longer tail.
    n_draws = len(log_likelihood)
    tail = np.ceil(3 * np.sqrt(n_draws / efficiency))
    try:
        with np.errstate(all="ignore"):
            return array_stats.psislw(log_likelihood, r_eff=9 * n_draws / (tail + 0.5) ** 2)
    except ValueError:  # the tail is too short or flat to fit: raw weights, flagged as R's loo does
        return -log_likelihood - logsumexp(-log_likelihood), np.inf


def _log_mean(flat: np.ndarray) -> np.ndarray:
    return logsumexp(flat, axis=1) - np.log(flat.shape[1])


def _pointwise(
    tree: xr.DataTree, criterion: Callable[[np.ndarray], pd.DataFrame], most: int | None = None
) -> pd.DataFrame:
    tables = []
    for name, variable in tree["log_likelihood"].data_vars.items():
        values = variable.transpose(..., *SAMPLE_DIMS).to_numpy()
        tables.append(criterion(_thinned(values, most).astype(float)).assign(source=name))
    return pd.concat(tables, ignore_index=True)


def _thinned(values: np.ndarray, most: int | None) -> np.ndarray:
    """Evenly spaced draws of every chain: `most` in all, or as near as equal chains allow."""
    _, chains, draws = values.shape
    kept = draws if most is None else max(most // chains, 1)
    return values[:, :, np.arange(kept) * draws // kept]


def _n_draws(fit: Fit) -> int:
    sizes = fit.datatree["log_likelihood"].sizes
    return sizes["chain"] * sizes["draw"]


def _by_source(points: pd.DataFrame, row: Callable[[pd.DataFrame], dict]) -> pd.DataFrame:
    parts = [*points.groupby("source", sort=False), ("total", points)]
    return pd.DataFrame({"source": name, "observations": len(p), **row(p)} for name, p in parts)


def _standard_error(pointwise: pd.Series) -> float:
    return float(np.sqrt(len(pointwise) * pointwise.var(ddof=1)))


def _loo_row(points: pd.DataFrame) -> dict:
    good = points.k <= points.k_limit
    return {
        "elpd_loo": points.elpd.sum(),
        "elpd_loo_se": _standard_error(points.elpd),
        "p_loo": points.p.sum(),
        "good_pareto_k": int(good.sum()),
        "bad_pareto_k": int((~good).sum()),
        "pareto_k_over_1": int((~(points.k <= 1)).sum()),
    }


def _waic_row(points: pd.DataFrame) -> dict:
    return {
        "waic": -2 * points.elpd.sum(),
        "waic_se": 2 * _standard_error(points.elpd),
        "elpd_waic": points.elpd.sum(),
        "p_waic": points.p.sum(),
        "bad_p_waic": int((points.p > _UNRELIABLE_P_WAIC).sum()),
    }


def loo(tree: xr.DataTree) -> pd.DataFrame:
    return _by_source(_pointwise(tree, pointwise_loo), _loo_row)


def waic(tree: xr.DataTree) -> pd.DataFrame:
    return _by_source(_pointwise(tree, pointwise_waic), _waic_row)


def compare(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Rank fits of the same data by PSIS-LOO, best first, with WAIC beside it.

    Differences are from the best fit by that criterion; their standard errors are paired.
    All fits are thinned to the draws of the shortest, because where Pareto k are bad, the
    estimate falls as draws are added.
    """
    if not isinstance(fits, Mapping) or len(fits) < 2:
        raise InputError('compare needs two or more named fits, as in {"null": a, "full": b}.')
    (first_name, first), *others = fits.items()
    for name, fit in others:
        if not same_data(first, fit):
            raise InputError(
                f"{first_name!r} and {name!r} were fitted to different data, so their "
                "likelihoods cannot be compared."
            )
    if doubtful := [name for name, fit in fits.items() if not fit.converged]:
        warnings.warn(f"Not converged, so the ranks may be wrong: {doubtful}.", stacklevel=2)
    most = min(map(_n_draws, fits.values()))
    loos = {name: _pointwise(fit.datatree, pointwise_loo, most) for name, fit in fits.items()}
    waics = {name: _pointwise(fit.datatree, pointwise_waic, most) for name, fit in fits.items()}
    best_loo, best_waic = (max(p.values(), key=lambda p: p.elpd.sum()).elpd for p in (loos, waics))
    table = pd.DataFrame(
        {
            "model": name,
            **{key: _loo_row(loos[name])[key] for key in ("elpd_loo", "elpd_loo_se")},
            "loo_difference": (loos[name].elpd - best_loo).sum(),
            "loo_difference_se": _standard_error(loos[name].elpd - best_loo),
            "waic": _waic_row(waics[name])["waic"],
            "waic_difference": 2 * (best_waic - waics[name].elpd).sum(),
            "waic_difference_se": 2 * _standard_error(best_waic - waics[name].elpd),
            "bad_pareto_k": _loo_row(loos[name])["bad_pareto_k"],
            "observations": len(loos[name]),
            "converged": fit.converged,
        }
        for name, fit in fits.items()
    )
    return table.sort_values("elpd_loo", ascending=False, ignore_index=True)


def same_data(one: Fit, other: Fit) -> bool:
    """Whether two fits hold the same observations, in the same order and on the same scale."""
    ours, theirs = (fit.datatree["observed_data"].to_dataset() for fit in (one, other))
    return ours.identical(theirs) and list(ours.data_vars) == list(theirs.data_vars)
