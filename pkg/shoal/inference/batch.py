"""The one executor for batches of fits and other tasks."""

from __future__ import annotations

import hashlib
import os
import pickle
import queue
import warnings
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import cloudpickle
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from shoal._errors import InputError
from shoal.inference import cluster
from shoal.inference.worker import Failure, Worker

if TYPE_CHECKING:
    from shoal.inference.fit import Fit
    from shoal.inference.model import Model

T = TypeVar("T")

MAX_SEED = 2**31 - 1


@dataclass(frozen=True)
class Batch(Generic[T]):
    """What the tasks returned, and why the others failed, both in the order given."""

    results: dict[str, T]
    failures: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class Runner:
    """How and where a batch runs.

    Args:
        jobs: Processes at once, by default one a core. With a scheduler, chains at once in a fit.
        scheduler: A Dask scheduler's address.
        progress: None shows a bar on a terminal or in a notebook; False never does.
    """

    seed: int = 1
    engine: str = "auto"
    quick: bool = False
    jobs: int | None = None
    scheduler: str | None = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        if not (_is_whole(self.seed) and 0 <= self.seed <= MAX_SEED):
            raise InputError(f"seed must be a whole number, 0 to {MAX_SEED}, not {self.seed!r}.")
        if self.jobs is not None and not (_is_whole(self.jobs) and self.jobs >= 1):
            raise InputError(f"jobs must be a whole number, 1 or more, not {self.jobs!r}.")
        if self.scheduler is not None and not str(self.scheduler).strip():
            raise InputError("The scheduler's address is empty.")

    @property
    def shows_progress(self) -> bool:
        console = Console(stderr=True)
        return self.progress is not False and (console.is_terminal or console.is_jupyter)

    def seed_for(self, name: str) -> int:
        """A seed that depends on this runner's seed and the name, and on nothing else."""
        digest = hashlib.sha256(f"{self.seed}/{name}".encode()).digest()
        return int.from_bytes(digest[:8], "big") % MAX_SEED + 1

    def map(self, tasks: Mapping[str, Callable[..., T]], label: str = "") -> Batch[T]:
        """Call every task as `task(seed=...)`, with a seed derived from its name."""
        seeded = {name: partial(task, seed=self.seed_for(name)) for name, task in tasks.items()}
        done = dict(self.stream(seeded, label))
        ordered = [(name, done[name]) for name in tasks]
        return Batch(
            {name: value for name, value in ordered if not isinstance(value, Failure)},
            {name: value.message for name, value in ordered if isinstance(value, Failure)},
        )

    def fit(self, models: Mapping[str, Model], label: str = "", **sampling: Any) -> Batch[Fit]:
        """Fit every model. `sampling` may hold `chains`, `draws` and `warmup`."""
        options = self.fit_options(len(models)) | sampling
        return self.map({name: partial(m.fit, **options) for name, m in models.items()}, label)

    def fit_options(self, fits: int) -> dict[str, Any]:
        """The arguments of `Model.fit`, but for the seed, within a batch of this many fits."""
        from shoal.inference.engines import resolve_engine

        chains_at_once = self.jobs if self.scheduler else self._processes() // max(fits, 1)
        return {
            "engine": resolve_engine(self.engine),  # here, or each machine would pick its own
            "quick": self.quick,
            "jobs": chains_at_once or 1,
            "progress": False,
        }

    def stream(
        self, tasks: Mapping[str, Callable[[], T]], label: str = ""
    ) -> Generator[tuple[str, T | Failure]]:
        """Call every task without arguments and yield each outcome as it comes.

        Closing the generator stops the batch.
        """
        packed = {}
        for name, task in tasks.items():
            try:
                packed[name] = cloudpickle.dumps(task)
            except Exception as error:
                yield name, Failure.of(error)
        if not packed:
            return
        if self.scheduler:
            replies = cluster.replies(packed, self.scheduler)
        else:
            replies = _local_replies(packed, min(self._processes(), len(packed)))
        with closing(replies), self._bar() as bar:
            counter = bar.add_task(label, total=len(packed))
            for name, reply in replies:
                bar.advance(counter)
                yield name, _unpack(name, reply)

    def _processes(self) -> int:
        if hasattr(os, "sched_getaffinity"):
            return self.jobs or len(os.sched_getaffinity(0))
        return self.jobs or os.cpu_count() or 1

    def _bar(self) -> Progress:
        console, shown = Console(stderr=True), self.shows_progress
        label = TextColumn("{task.description}", markup=False)
        columns = label, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
        return Progress(*columns, console=console, transient=True, disable=not shown)


def _is_whole(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _local_replies(tasks: Mapping[str, bytes], processes: int) -> Generator[tuple[str, bytes]]:
    workers = [Worker() for _ in range(processes)]
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def call(task: bytes) -> bytes:
        worker = idle.get()
        try:
            return worker.call(task)
        finally:
            idle.put(worker)

    with ThreadPoolExecutor(processes) as threads:
        try:
            names = {threads.submit(call, task): name for name, task in tasks.items()}
            for future in as_completed(names):
                yield names.pop(future), future.result()
        finally:
            for worker in workers:
                worker.close()


def _unpack(name: str, reply: bytes) -> Any:
    try:
        value, cautions = pickle.loads(reply)
    except Exception as error:
        return Failure.of(error)
    for message, category in cautions:
        warnings.warn(f"{name}: {message}", category, stacklevel=2)
    return value
