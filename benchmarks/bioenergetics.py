"""Speed and memory of the energy budgets. Run `python benchmarks/bioenergetics.py`.

SciPy solves the same equations in tests/bioenergetics/plain_budget.py. It is timed on a few fish,
on one core, and compared with the kernel on two; the ratio of CPU times is given as well.
"""

import runpy
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np

from shoal import bioenergetics as deb

GULF, FISH, DAYS, JOBS = "gulf-of-lions", 10_000, 1460, 2
STARTS = 120 + np.arange(FISH) % 60  # hatched in May and June
SCIPY_FISH, SCIPY_TOLERANCE = 3, 1e-5
PLAIN = runpy.run_path(str(Path(__file__).parents[1] / "tests/bioenergetics/plain_budget.py"))


def timed(work: Callable[[], object]) -> np.ndarray:
    """Wall and CPU seconds."""
    started = np.array([time.perf_counter(), time.process_time()])
    work()
    return np.array([time.perf_counter(), time.process_time()]) - started


def school(fish: int = FISH, every: int = 30, **options: int) -> object:
    record = range(0, DAYS + 1, every)
    run = {"days": DAYS, "start": STARTS[:fish], "record": record, "jobs": JOBS}
    return deb.simulate(GULF, GULF, **run, **options)


def peak_megabytes(**options: int) -> float:
    tracemalloc.start()
    school(500, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def speed_up(solver: str, ours: np.ndarray) -> np.ndarray:
    starts = STARTS[:: 60 // SCIPY_FISH][:SCIPY_FISH].tolist()
    theirs = timed(lambda: [PLAIN[solver](DAYS, start, SCIPY_TOLERANCE) for start in starts])
    return theirs / SCIPY_FISH * FISH / ours


def main() -> int:
    print(f"first call, compiling or loading the kernel: {timed(lambda: school(1))[0]:.1f} s")
    ours = timed(school)
    print(f"{FISH:,} fish for four years: {ours[0]:.2f} s (target 5), {ours[1]:.2f} CPU s")
    ratio, easier = speed_up("gulf_life", ours), speed_up("gulf_growth", ours)
    print(f"against SciPy, fish by fish: {ratio[0]:.0f} times (target 100), {ratio[1]:.0f} in CPU")
    print(
        f"  with smooth forcing and no spawning for SciPy: {easier[0]:.0f}, {easier[1]:.0f} in CPU"
    )
    cohorts = timed(lambda: deb.population(GULF, GULF, n_years=10, jobs=JOBS))
    print(f"ten years of daily cohorts: {cohorts[0]:.2f} s (target 2), {cohorts[1]:.2f} CPU s")
    monthly, finer, daily = (
        peak_megabytes(),
        peak_megabytes(steps_per_day=8),
        peak_megabytes(every=1),
    )
    print(
        f"peak memory for 500 fish: {monthly:.1f} MB with monthly outputs, {finer:.1f} MB with "
        f"eight times the steps (target: no more), {daily:.1f} MB with daily outputs"
    )
    met = ours[0] <= 5, ratio[0] >= 100, cohorts[0] <= 2, finer <= 1.2 * monthly
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
