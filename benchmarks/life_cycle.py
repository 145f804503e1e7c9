"""Time and memory of the life-cycle model, as a user meets them.

Run `python benchmarks/life_cycle.py`, with `--study` to add the whole Biscay study. Each command
runs in a fresh process, and memory is the peak over that process and its children together.
"""

import json
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL

import psutil


def measure(*arguments: str) -> tuple[float, float, int]:
    """Wall seconds, peak GB and exit status of a shoal command."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, "-m", "shoal", *arguments], stdout=DEVNULL, stderr=DEVNULL
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        with suppress(psutil.TimeoutExpired):
            process.wait(0.1)
    return time.perf_counter() - started, peak / 1e9, process.returncode


def run(label: str, seconds_allowed: float, gb_allowed: float | None, *arguments: str) -> bool:
    with tempfile.TemporaryDirectory() as out:
        seconds, peak, status = measure("run", *arguments, "--out", out)
        memory_target = f" (target {gb_allowed})" if gb_allowed else ""
        print(
            f"{label}: {seconds:.0f} s (target {seconds_allowed}), {peak:.2f} GB{memory_target}, "
            f"exit status {status}"
        )
        for summary in Path(out).glob("summary.json"):
            for name, fit in json.loads(summary.read_text())["models"].items():
                print(
                    f"  {name}: converged {fit['converged']}, {fit['wall_seconds']:.0f} s, R-hat "
                    f"{fit['max_r_hat']:.4f}, ESS {fit['min_ess_bulk']:.0f}, "
                    f"{fit['divergences']} divergences in {fit['draws']} draws"
                )
    return status == 0 and seconds <= seconds_allowed and peak <= (gb_allowed or peak)


def main() -> int:
    help_seconds = min(measure("--help")[0] for _ in range(5))
    print(f"shoal --help: {help_seconds:.2f} s (target 0.5)")
    met = [
        help_seconds <= 0.5,
        run("demo, with its report", 120, None, "demo"),
        run("Biscay M0", 90, 1.5, "biscay", "--model", "M0", "--no-report"),
    ]
    if "--study" in sys.argv:
        met.append(run("Biscay, four models and the report", 600, None, "biscay"))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
