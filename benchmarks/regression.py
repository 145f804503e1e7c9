"""Time and memory of the general regression, on simulated larvae.

Run `python benchmarks/regression.py`. The time includes reading the table and the diagnostics.
"""

import resource
import sys
import time

import shoal

ROWS, SECONDS_ALLOWED = 5000, 60
FORMULA = "log(growth) ~ s(age) + s(temperature) + s(stratification) + (1 | fish)"


def main() -> int:
    larvae = shoal.simulate_larvae(600).head(ROWS)
    started, cpu_started = time.perf_counter(), time.process_time()
    fit = shoal.LarvalGrowth(larvae).fit(jobs=2, engine="embedded", progress=False)
    seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )
    print(f"{FORMULA}, {len(larvae):,} rows, {larvae.fish.nunique()} fish, two chains at once")
    print(f"  {seconds:.0f} s (target {SECONDS_ALLOWED}), {cpu_seconds:.0f} CPU s, {peak:.2f} GB")
    print(f"  {fit!r}")

    rows = larvae.sample(100_000, replace=True, random_state=1)
    started = time.perf_counter()
    fit.log_growth(rows, range(200))
    print(f"log growth of 100,000 rows for 200 draws: {time.perf_counter() - started:.2f} s")
    return 0 if fit.converged and seconds <= SECONDS_ALLOWED else 1


if __name__ == "__main__":
    sys.exit(main())
