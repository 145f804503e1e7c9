import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import shoal
from shoal import InputError
from shoal.inference.cells import cells
from shoal.validation import agreement
from shoal.validation.crosscheck import jags_problem, judged
from shoal.validation.jags import find_jags, run_jags

from ..life_cycle import tiny

needs_jags = pytest.mark.skipif(
    not find_jags() and not os.environ.get("CI"), reason="JAGS is not on the path"
)


def labelled(draws, quantity="abundance"):
    labels = {"quantity": quantity, "stock": "a", "age": 1, "year": range(len(draws)), "term": ""}
    return pd.DataFrame(labels), draws


def chains(seed, correlation=0.0, quantities=100):
    noise = np.random.default_rng(seed).normal(size=(quantities, 4, 1200))
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise)[..., 200:]


def test_samples_of_one_posterior_agree_with_standard_normal_differences():
    table = agreement.differences(
        labelled(np.exp(3 * chains(1))), labelled(np.exp(3 * chains(2, 0.8)))
    )
    assert agreement.verdict(table) == "agree"
    assert table[["z_centre", "z_width"]].std().between(0.8, 1.2).all()


@pytest.mark.parametrize(
    ("shift", "stretch", "column"), [(0.3, 1, "z_centre"), (0, 1.4, "z_width")]
)
def test_one_shifted_or_wider_quantity_is_a_disagreement(shift, stretch, column):
    theirs = chains(2, quantities=20)
    theirs[7] = shift + stretch * theirs[7]
    table = agreement.differences(labelled(chains(1, quantities=20)), labelled(theirs))
    assert agreement.verdict(table) == "disagree"
    assert table[column].idxmax() == 7


def test_there_is_no_verdict_when_jags_has_not_converged():
    theirs = chains(2, quantities=5)
    theirs[3, 0] += 2
    result = judged(agreement.differences(labelled(chains(1, quantities=5)), labelled(theirs)), [])
    assert (result.verdict, result.converged) == ("inconclusive", False)
    assert result.findings()[0].startswith("JAGS has not converged, so there is no verdict: 1 of 5")


@needs_jags
@pytest.mark.parametrize("case", tiny.CASES)
def test_the_jags_program_runs_every_feature_and_yields_every_quantity(case):
    model = tiny.model(case, "default" if len(case) % 2 else "thesis")
    run = run_jags(jags_problem(model), chains=1, iterations=8, seed=1, jobs=1)
    labels, values = cells(model._posterior(run.draws))
    assert np.isfinite(values).all()
    assert (labels.quantity == "effect").sum() == len(model._structure.effects)
    assert (labels.quantity == "missing_covariate").sum() == len(model._structure.gaps)


@pytest.fixture(scope="module")
def small_fit():
    """A simulated stock with a closure, gaps, zeros, lengths, latent effects and selection."""
    stock = tiny.patchy(years=(2001, 2011), lengths=True)
    model = shoal.LifeCycle(
        [replace(stock, catch_cv=stock.maturity * 0 + 0.25)],
        covariates=tiny.covariates(gaps=[2005]),
        effects=["M[1] ~ L[1] + select(nao)", "g[1] ~ N[1]", "R ~ SSN + select(amo + nao)"],
        priors={
            "recruitment_rate": {"spike": 0.1, "slab": 0.5},
            "natural_mortality": {"spike": 0.1},
        },
    )
    return model.fit(seed=1, draws=1000, jobs=1)


@needs_jags
@pytest.mark.slow
def test_jags_agrees_on_a_small_stock_unless_a_prior_differs(small_fit):
    result = shoal.crosscheck(small_fit, iterations=30_000, chains=2, jobs=1)
    assert result.verdict == "agree", result.findings()
    compared = set(result.tables["differences"].quantity)
    assert compared == set(small_fit.estimates().quantity) >= {"effect", "inclusion", "growth"}
    result.plot("differences").draw()

    priors = small_fit.model.priors | {"fishing_mortality": {"log_sd_mean": 0.8}}
    other_side = replace(small_fit, model=replace(small_fit.model, priors=priors))
    assert shoal.crosscheck(other_side, iterations=30_000, chains=2, jobs=1).verdict == "disagree"


@pytest.fixture(scope="module")
def plain_fit():
    return tiny.model("plain").fit(seed=1, chains=2, warmup=200, draws=600, jobs=1)


def write_coda(folder, nodes):
    """`nodes` maps a cell's name to its draws, chain by draw."""
    n = len(next(iter(nodes.values()))[0])
    index = [f"{name} {i * n + 1} {(i + 1) * n}\n" for i, name in enumerate(nodes)]
    (folder / "CODAindex.txt").write_text("".join(index))
    for chain in range(2):
        rows = [
            f"{i + 1}  {x:.6g}\n" for draws in nodes.values() for i, x in enumerate(draws[chain])
        ]
        (folder / f"CODAchain{chain + 1}.txt").write_text("".join(rows))
    return folder


@pytest.fixture
def coda(plain_fit, tmp_path):
    """The fit's own abundances, as logs of thousands, with years first and one year too many."""
    log_n = np.log(plain_fit.datatree["posterior"]["abundance"].to_numpy()[:, :, 0] / 1000)
    nodes = {f"logN[{t + 1},{a + 1}]": log_n[..., a, min(t, 5)] for a in range(3) for t in range(7)}
    return write_coda(tmp_path, nodes)


NAMES = {"quantity": "abundance", "index": ["year", "age"], "log": True, "scale": 1000}


def test_a_users_coda_files_are_compared_through_their_names(plain_fit, coda):
    result = shoal.crosscheck(plain_fit, coda=coda, names={"logN": NAMES})
    table = result.tables["differences"]
    assert (result.verdict, len(table)) == ("agree", 18)
    np.testing.assert_allclose(table.jags, table.shoal, rtol=1e-4)
    assert "3 of logN's 21 cells have no counterpart" in result.findings()[-1]
    wrong = NAMES | {"scale": 2000}
    assert shoal.crosscheck(plain_fit, coda=coda, names={"logN": wrong}).verdict == "disagree"


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ({"logM": NAMES}, "no node 'logM'. Did you mean 'logN'"),
        ({"logN": NAMES | {"quantity": "abundence"}}, "Did you mean 'abundance'"),
        ({"logN": NAMES | {"index": ["year"]}}, "has 2 indices"),
        ({"logN": NAMES | {"first_year": 1900}}, "No cell of logN"),
        ({"logN": NAMES | {"indx": []}}, "unknown key 'indx'"),
        (None, "needs both"),
    ],
)
def test_a_bad_mapping_is_refused_by_name(plain_fit, coda, names, message):
    with pytest.raises(InputError, match=message):
        shoal.crosscheck(plain_fit, coda=coda, names=names)


def test_a_cut_chain_file_is_refused(plain_fit, coda):
    chain = coda / "CODAchain2.txt"
    chain.write_text("".join(chain.read_text().splitlines(True)[:-5]))
    with pytest.raises(InputError, match=r"CODAchain2\.txt: has 12595 rows"):
        shoal.crosscheck(plain_fit, coda=coda, names={"logN": NAMES})


@needs_jags
@pytest.mark.slow
def test_the_command_says_when_jags_ran_too_briefly(write_study, tmp_path):
    study = write_study("[models.plain]\nchains = 2\ndraws = 300")
    command = [sys.executable, "-m", "shoal", "crosscheck", study, "--model", "plain"]
    command += ["--iterations", "100", "--chains", "2", "--out", tmp_path / "out"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 3, done.stderr
    assert "JAGS has not converged" in done.stdout
    assert (tmp_path / "out" / "crosscheck" / "differences.csv").is_file()
    assert "Differences from JAGS" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
