"""Running chains until they converge, within a bound."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from shoal.inference import convergence
from shoal.inference.cells import cells
from shoal.inference.engines import start_engine
from shoal.inference.program import Draws, Problem, Request, Run
from shoal.inference.progress import progress_bar
from shoal.inference.settings import MAX_SEED, Settings

MAX_ROUNDS = 12  # each as long as the first run after its warm-up
RETUNED_ACCEPTANCES = (0.97, 0.995)
QUICK_WARMUP, QUICK_DRAWS = 200, 150

_KEPT_ROUNDS = 2  # beyond this many rounds' worth, draws are thinned
_RETUNE_WARMUP = 100  # too short for Stan to change the metric
_SCREENED = 40  # quantities checked before all are


@dataclass(frozen=True, eq=False)
class Sample:
    draws: Draws
    statistics: Draws
    posterior: xr.Dataset
    diagnostics: pd.DataFrame  # a row for each cell of the posterior
    verdict: convergence.Verdict
    notes: list[str]


class _Chains:
    """The draws kept so far with one tuning, evenly thinned."""

    def __init__(self, most: int) -> None:
        self.draws: Draws = {}
        self.statistics: Draws = {}
        self.divergences = self.transitions = 0
        self.stride, self._most = 1, most

    def add(self, run: Run) -> None:
        self.divergences += int(run.statistics["diverging"].sum())
        self.transitions += run.statistics["diverging"].size
        for kept, new in ((self.draws, run.draws), (self.statistics, run.statistics)):
            for name, values in new.items():
                parts = [kept[name]] if name in kept else []
                kept[name] = np.concatenate([*parts, values[:, :: self.stride]], axis=1)
        if self.statistics["lp"].shape[1] > self._most:
            self.stride *= 2
            for kept in (self.draws, self.statistics):
                kept.update({name: values[:, ::2].copy() for name, values in kept.items()})

    @property
    def divergence_excess(self) -> float:
        return self.divergences / (convergence.MAX_DIVERGENCE_RATE * self.transitions)


def sample(
    problem: Problem,
    label: Callable[[Draws], xr.Dataset],
    settings: Settings,
    jobs: int,
    progress: bool | str | None,
) -> Sample:
    """`label` turns Stan's draws into the reported quantities, on which convergence is judged."""
    engine = start_engine(settings.engine, problem)
    rng = np.random.default_rng(settings.seed)
    request = Request(
        starts=[problem.starting_values(rng) for _ in range(settings.chains)],
        seed=settings.seed,
        warmup=settings.warmup or (QUICK_WARMUP if settings.quick else problem.warmup),
        draws=settings.draws or (QUICK_DRAWS if settings.quick else problem.draws),
        target_acceptance=problem.target_acceptance,
        jobs=min(jobs, settings.chains),
    )
    chains, notes, activity = _Chains(_KEPT_ROUNDS * request.draws), [], "sampling"
    for rounds_left in reversed(range(MAX_ROUNDS if settings.persists else 1)):
        with progress_bar(progress, activity) as advance:
            run = engine.sample(request, advance)
        chains.add(run)
        request = _continued(request, run, int(rng.integers(MAX_SEED)))
        del run
        stricter = [a for a in RETUNED_ACCEPTANCES if a > request.target_acceptance]
        # A slight excess in a short run may be chance, which more draws will settle.
        if chains.divergence_excess > 1.5 and stricter and rounds_left:
            notes.append(
                f"After {chains.divergences} divergences in {chains.transitions:,} draws, those "
                f"draws were dropped and the target acceptance raised to {stricter[0]}."
            )
            request = replace(request, warmup=_RETUNE_WARMUP, target_acceptance=stricter[0])
            chains, activity = _Chains(_KEPT_ROUNDS * request.draws), "retuning"
            continue
        posterior = label(chains.draws)
        diagnostics = _judge(posterior, chains, last=not rounds_left)
        if diagnostics is not None:
            break
        activity = "sampling on"
    assert diagnostics is not None
    verdict = convergence.Verdict.of(diagnostics, chains.divergences, chains.transitions)
    notes += _length_notes(chains, request, gave_up=settings.persists and not verdict.converged)
    return Sample(chains.draws, chains.statistics, posterior, diagnostics, verdict, notes)


def _continued(request: Request, run: Run, seed: int) -> Request:
    """Each chain goes on from where it stopped, with the tuning of all chains pooled."""
    starts = [
        {name: run.draws[name][c, -1] if np.size(first) else first for name, first in start.items()}
        for c, start in enumerate(request.starts)
    ]
    return replace(
        request,
        starts=list(starts),
        seed=seed,
        warmup=0,
        inverse_metric=run.inverse_metric.mean(axis=0),
        step_size=float(np.median(run.step_size)),
    )


def _judge(posterior: xr.Dataset, chains: _Chains, last: bool) -> pd.DataFrame | None:
    """The diagnostics of every cell if sampling is over, and None if it should go on."""
    _, values = cells(posterior)
    if last or len(chains.statistics["lp"]) == 1:
        return convergence.diagnose(values)
    if chains.divergence_excess > 1:
        return None
    for subset in (values[convergence.slowest(values, _SCREENED)], values):
        diagnostics = convergence.diagnose(subset)
        if not convergence.Verdict.of(diagnostics, 0, 1).converged:
            return None
    return diagnostics


def _length_notes(chains: _Chains, request: Request, gave_up: bool) -> list[str]:
    notes = []
    per_chain = math.ceil(chains.transitions / len(request.starts))
    if per_chain > request.draws:
        kept = "" if chains.stride == 1 else f", of which 1 in {chains.stride} was kept"
        notes.append(
            f"Sampling went on from {request.draws:,} to {per_chain:,} draws a chain{kept}."
        )
    if gave_up:
        notes.append(
            "The sampler stopped at its bound without converging. Do not rely on this fit."
        )
    return notes
