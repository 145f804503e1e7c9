"""Names of quantities and series, for sentences and figures."""

from collections.abc import Callable, Iterable

import pandas as pd

from shoal.report.text import listing

_WORDS = {"ssb": "spawning biomass"}
_HEADINGS = {
    "mase": "MASE",
    "rms": "RMS",
    "p": "p",
    "max_r_hat": "R-hat",
    "min_ess_bulk": "Bulk ESS",
    "within_50": "In 50% interval",
    "within_95": "In 95% interval",
    "prior_q2.5": "Prior 2.5%",
    "prior_q50": "Prior median",
    "prior_q97.5": "Prior 97.5%",
    "q2.5": "2.5%",
    "q50": "Median",
    "q97.5": "97.5%",
}
_MOST_NAMED = 6


def in_words(quantity: str) -> str:
    return _WORDS.get(quantity, quantity.replace("_", " "))


def row_names(table: pd.DataFrame) -> list[str]:
    """Such as "anchovy, survey, PELGAS, age 2", from whichever label columns the table has."""
    styles: dict[str, Callable] = {
        "stock": str,
        "source": in_words,
        "quantity": in_words,
        "term": str,
        "age": "age {:.0f}".format,
        "year": "{:.0f}".format,
    }
    return [
        ", ".join(
            style(row[key])
            for key, style in styles.items()
            if key in row and not pd.isna(row[key]) and row[key] != ""
        )
        for row in table.to_dict("records")
    ]


def some(names: Iterable[str]) -> str:
    """The first few, in brackets, as they hold commas."""
    every = [f"({name})" for name in names]
    rest = len(every) - _MOST_NAMED
    return listing(every[:_MOST_NAMED] + [f"{rest} more"] * (rest > 0))


def for_readers(table: pd.DataFrame) -> pd.DataFrame:
    """With headings in words, and without the columns that are empty."""
    shown = table.loc[:, (table.notna() & (table.astype(str) != "")).any()]
    shown = shown.drop(columns=["error", "naive_error"], errors="ignore")
    if "quantity" in shown:
        shown["quantity"] = shown.quantity.map(in_words)
    else:
        shown = shown.rename(columns={"term": "survey"})
    if "max_r_hat" in shown:
        shown["max_r_hat"] = shown.max_r_hat.map("{:.3f}".format)
    return shown.rename(columns=lambda name: _HEADINGS.get(name, in_words(name).capitalize()))
