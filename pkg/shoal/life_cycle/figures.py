"""The figures of a life-cycle fit (after Bordes 2023, figures 4 to 9)."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd
import plotnine as p9

from shoal.data.stock import Stock
from shoal.life_cycle import data_figures, panels
from shoal.report import theme

if TYPE_CHECKING:
    from shoal.inference.fit import Fit
    from shoal.life_cycle.model import LifeCycle

_TITLES = {
    "abundance": "Abundance ({numbers})",
    "spawners": "Spawners ({numbers})",
    "ssb": "Spawning biomass ({numbers} × {weight})",
    "length": "Mean length ({length})",
    "spawner_length": "Mean length of spawners ({length})",
    "fishing_mortality": "Fishing mortality F (per year)",
    "natural_mortality": "Natural mortality M (per year)",
    "growth": "Growth (length ratio)",
    "recruitment_rate": "Recruits per spawner",
}
_OF_LENGTH = ("length_fit", "length", "spawner_length", "growth")
_DWARFED = 8  # a band this many times the largest median flattens the line on a plain axis


def _state(quantity: str, fit: Fit) -> p9.ggplot:
    """Median and 95% band over the years, a panel for each stock and age."""
    estimates = fit.estimates()
    table = panels.with_panels(estimates[estimates["quantity"] == quantity], fit.model.stocks)
    shown = [stock for stock in fit.model.stocks if stock.name in set(table["stock"])]
    title = _title(quantity, shown)
    if quantity in _OF_LENGTH:
        scale = p9.scale_y_continuous(breaks=theme.few_breaks)
    elif _wants_log_axis(table) or quantity == "recruitment_rate":
        scale, title = theme.scale_log(), f"{title}, log scale"
    else:
        scale = theme.scale_from_zero()
    return (
        theme.bands(table, by="colour", palette=panels.stock_colours(fit.model.stocks))
        + scale
        + panels.facets(table)
        + p9.labs(y=panels.axis_title(title, table))
        + p9.guides(color="none", fill="none")
    )


def _title(quantity: str, stocks: list[Stock]) -> str:
    if quantity == "ssb" and not all({"numbers", "weight"} <= set(s.units) for s in stocks):
        return "Spawning biomass (numbers × weight)"
    units = {key: panels.unit(stocks, key) for key in ("numbers", "length", "weight")}
    return _TITLES[quantity].format(**units)


def _wants_log_axis(table: pd.DataFrame) -> bool:
    peaks = table.groupby("panel", observed=True)[["q50", "q97.5"]].max()
    return bool((table["q2.5"] > 0).all() and (peaks["q97.5"] > _DWARFED * peaks["q50"]).any())


FIGURES: dict[str, Callable[[Fit], p9.ggplot]] = {
    "data": data_figures.data,
    "survey_fit": data_figures.survey_fit,
    "catch_fit": data_figures.catch_fit,
    "length_fit": data_figures.length_fit,
    "residuals": data_figures.residuals,
    **{quantity: partial(_state, quantity) for quantity in _TITLES},
}


def available(model: LifeCycle) -> list[str]:
    """The names in FIGURES that this model has something to show for."""
    absent: set[str] = set()
    if all(stock.length is None for stock in model.stocks):
        absent.update(_OF_LENGTH)
    if all(stock.weight is None for stock in model.stocks):
        absent.add("ssb")
    if not any((stock.catch > 0).any(axis=None) for stock in model.stocks):
        absent.add("catch_fit")
    return [name for name in FIGURES if name not in absent]


def across_models(fits: Mapping[str, Fit]) -> p9.ggplot:
    """Spawners, and M and F averaged over ages, with a line for each fit."""
    names = {
        "spawners": "spawners",
        "natural_mortality": "M (per year)",
        "fishing_mortality": "F (per year)",
    }
    table = pd.concat([fit.estimates().assign(model=name) for name, fit in fits.items()])
    table = table[table["quantity"].isin(list(names))].astype({"year": float})
    keys = ["stock", "quantity", "model", "year"]
    table = table.groupby(keys, sort=False, observed=True)["q50"].mean().reset_index()
    order = [f"{stock}, {name}" for stock in table["stock"].unique() for name in names.values()]
    panel = [f"{row.stock}, {names[row.quantity]}" for row in table.itertuples()]
    table["panel"] = pd.Categorical(theme.labels(panel, 30), theme.labels(order, 30).categories)
    table["model"] = pd.Categorical(theme.labels(table["model"]), theme.labels(fits).categories)
    dashes = ["solid", "dashed", "dashdot", "dotted"] * len(fits)
    return (
        p9.ggplot(table, p9.aes("year", "q50", color="model", linetype="model"))
        + p9.geom_line(size=0.7)
        + p9.scale_color_manual(values=theme.colours(len(fits)))
        + p9.scale_linetype_manual(values=dashes[: len(fits)])
        + p9.facet_wrap("panel", ncol=3, scales="free_y")
        + theme.scale_years()
        + theme.scale_from_zero()
        + p9.labs(x="Year", y="Posterior median", color="Model", linetype="Model")
        + theme.theme_shoal(height=1 + 1.9 * table["stock"].nunique())
    )
