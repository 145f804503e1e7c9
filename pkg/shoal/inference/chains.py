"""The chains of one Stan problem, run a round at a time."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from shoal.inference import convergence
from shoal.inference.engines import start_engine
from shoal.inference.program import Draws, Problem, Request, Run, Values
from shoal.inference.progress import progress_bar
from shoal.inference.settings import MAX_SEED, Settings

MAX_ROUNDS = 16  # each as long as the first after its warm-up
RETUNED_ACCEPTANCES = (0.97, 0.99, 0.997)
QUICK_WARMUP, QUICK_DRAWS = 200, 150

_RETUNE_WARMUP = 100  # too short for Stan to change the metric
_SHORTEST_STAGED_WARMUP = 300
_GRADIENT_DRAWS = 30  # per chain
_SCREENED = 60  # quantities that stand in for all


class Chains:
    """Keeps one round's worth of draws, spread evenly over all rounds since the last tuning."""

    def __init__(
        self, problem: Problem, settings: Settings, jobs: int, rng: np.random.Generator
    ) -> None:
        self._engine = start_engine(settings.engine, problem)
        self._watched, self._rng = problem.watched, rng
        self._request = Request(
            starts=[problem.starting_values(rng) for _ in range(settings.chains)],
            seed=int(rng.integers(MAX_SEED)),
            warmup=settings.warmup or (QUICK_WARMUP if settings.quick else problem.warmup),
            draws=settings.draws or (QUICK_DRAWS if settings.quick else problem.draws),
            target_acceptance=problem.target_acceptance,
            jobs=min(jobs, settings.chains),
        )
        self.rounds_left = MAX_ROUNDS if settings.persists else 1
        self._retunings: list[str] = []
        self._forget()

    def _forget(self) -> None:
        self._draws: Draws = {}
        self._statistics: Draws = {}
        self._stride = 1
        self.divergences = self.transitions = 0

    def run(self, progress: bool | str | None, activity: str) -> None:
        with progress_bar(progress, activity) as advance:
            share = 0.0
            if self._request.warmup >= _SHORTEST_STAGED_WARMUP:
                share = self._request.warmup / (self._request.warmup + self._request.draws)
                self._learn_metric(lambda done: advance(share * done))
            run = self._engine.sample(
                self._request, lambda done: advance(share + (1 - share) * done)
            )
        self.rounds_left -= 1
        self._keep(run)
        self._request = _continued(self._request, run, int(self._rng.integers(MAX_SEED)))
        self.mixed = self.rounds_left > 0 and self._screen()

    def _learn_metric(self, advance: Callable[[float], None]) -> None:
        """Run most of the warm-up, then shorten the metric where the posterior has steep walls.

        Stan's metric is the variance of the draws. Its geometric mean with the inverse variance
        of the gradient, as nutpie uses, allows about twice the step on these models.
        """
        request = self._request
        warmup = request.warmup - _RETUNE_WARMUP - _GRADIENT_DRAWS
        pilot = replace(request, warmup=warmup, draws=_GRADIENT_DRAWS, target_acceptance=0.8)
        run = self._engine.sample(pilot, advance)
        gradients = [
            self._engine.log_density(_parameters(start, run, chain, draw))[1]
            for chain, start in enumerate(request.starts)
            for draw in range(_GRADIENT_DRAWS)
        ]
        variance = run.inverse_metric.mean(axis=0)
        steepness = np.maximum(np.mean(np.square(gradients), axis=0), 1 / variance)
        self._request = replace(
            _continued(request, run, int(self._rng.integers(MAX_SEED))),
            warmup=_RETUNE_WARMUP,
            inverse_metric=np.sqrt(variance / steepness),
        )

    def retune(self) -> bool:
        """Drop the draws and ask for smaller steps, if there are smaller ones to ask for."""
        stricter = [a for a in RETUNED_ACCEPTANCES if a > self._request.target_acceptance]
        if not stricter or self.rounds_left < MAX_ROUNDS // 2:
            return False
        self._retunings.append(
            f"{self.transitions:,} draws with {self.divergences} divergences were dropped, and "
            f"the target acceptance was raised to {stricter[0]}"
        )
        self._request = replace(self._request, warmup=_RETUNE_WARMUP, target_acceptance=stricter[0])
        self._forget()
        return True

    @property
    def divergence_rate(self) -> float:
        return self.divergences / self.transitions

    @property
    def draws(self) -> Draws:
        return self._thinned(self._draws)

    @property
    def statistics(self) -> Draws:
        return self._thinned(self._statistics)

    def history(self) -> list[str]:
        """What was done beyond the first round."""
        kept, drawn = self._request.draws, self.transitions // len(self._request.starts)
        went_on = f"sampling went on to {drawn:,} draws a chain, of which {kept:,} were kept"
        return self._retunings + [went_on] * (drawn > kept)

    def _keep(self, run: Run) -> None:
        self.divergences += int(run.statistics["diverging"].sum())
        self.transitions += run.statistics["diverging"].size
        draws = {k: v for k, v in run.draws.items() if not self._watched or k in self._watched}
        for kept, new in ((self._draws, draws), (self._statistics, run.statistics)):
            for name, values in new.items():
                earlier = [kept[name]] if name in kept else []
                kept[name] = np.concatenate([*earlier, values[:, :: self._stride]], axis=1)
        if self._statistics["lp"].shape[1] >= 4 * self._request.draws:
            self._stride *= 2
            for kept in (self._draws, self._statistics):
                kept.update({name: values[:, ::2].copy() for name, values in kept.items()})

    def _thinned(self, kept: Draws) -> Draws:
        have, want = self._statistics["lp"].shape[1], self._request.draws
        chosen = slice(None) if have == want else np.arange(want) * have // want
        return {name: values[:, chosen] for name, values in kept.items()}

    def _screen(self) -> bool:
        """Whether the quantities that look slowest have converged."""
        columns = [values.reshape(*values.shape[:2], -1) for values in self.draws.values()]
        values = np.moveaxis(np.concatenate(columns, axis=2), 2, 0)
        values = values[np.isfinite(values).all(axis=(1, 2))]
        diagnostics = convergence.diagnose(values[convergence.slowest(values, _SCREENED)])
        return convergence.Verdict.of(diagnostics, 0, 1).converged


def _parameters(start: Values, run: Run, chain: int, draw: int) -> Values:
    return {k: run.draws[k][chain, draw] if np.size(first) else first for k, first in start.items()}


def _continued(request: Request, run: Run, seed: int) -> Request:
    """Each chain goes on from where it stopped, with the tuning of all chains pooled."""
    return replace(
        request,
        starts=[_parameters(start, run, c, -1) for c, start in enumerate(request.starts)],
        seed=seed,
        warmup=0,
        inverse_metric=run.inverse_metric.mean(axis=0),
        step_size=float(np.median(run.step_size)),
    )
