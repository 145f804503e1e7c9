"""Fixtures for tests in more than one folder."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def dask_cluster(tmp_path_factory):
    """A Dask scheduler's address on loopback, and the processes of its two workers."""
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, scheduler_port=0, **loopback) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", "--no-dashboard"]
        command += ["--nthreads=1", "--no-nanny"]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        folders = [tmp_path_factory.mktemp("worker") for _ in range(2)]
        workers = [subprocess.Popen(command, cwd=folder, env=environment) for folder in folders]
        try:
            cluster.wait_for_workers(2, timeout=120)
            yield cluster.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.fixture
def write_study(tmp_path):
    """Write a tiny simulated stock, and return a function that adds a study file to it."""
    folder = tmp_path / "my stock"
    folder.mkdir()
    rng = np.random.default_rng(1)
    years = pd.Index(range(2001, 2009), name="year")
    mortality, fishing = 0.8, 0.3
    recruits = 1000 * rng.lognormal(0, 0.4, len(years) + 1)
    survivors = recruits[:-1] * np.exp(-mortality - fishing)
    numbers = pd.DataFrame({1: recruits[1:], 2: survivors}, years)
    caught = numbers * fishing / (mortality + fishing) * -np.expm1(-mortality - fishing)
    (numbers * rng.lognormal(0, 0.2, numbers.shape)).round(1).to_csv(folder / "survey.csv")
    caught.round(1).to_csv(folder / "catch.csv")
    drivers = {"nao": np.log(recruits[1:] / 1000), "amo": rng.normal(size=len(years))}
    pd.DataFrame(drivers, years).round(2).to_csv(folder / "climate.csv")

    def write(tables="", top=""):
        stock = 'survey = "survey.csv"\ncatch = "catch.csv"\ncatchability = 1\nsurvey_cv = 0.2'
        text = f"{top}\n[stocks.sprat]\n{stock}\n{tables}\n"
        (folder / "study.toml").write_text(text, encoding="utf-8")
        return folder / "study.toml"

    return write
