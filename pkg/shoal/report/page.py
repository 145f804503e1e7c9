"""What the cells of a report display. Whatever is passed in appears as text, never as markup."""

from collections.abc import Iterable, Mapping
from importlib.metadata import version
from platform import python_version
from typing import Any

import pandas as pd
from IPython.display import Markdown

from shoal import __version__
from shoal.report.text import escape, listing, number


def text(*paragraphs: object) -> Markdown:
    return Markdown("\n\n".join(map(escape, paragraphs)) + "\n")


def bullets(items: Iterable[object]) -> Markdown:
    return Markdown("".join(f"- {escape(item)}\n" for item in items) + "\n")


def groups(headed: Iterable[tuple[object, Iterable[object]]]) -> Markdown:
    """Bullet lists, each under a small heading that stays out of the contents."""
    return Markdown(
        "".join(f"[{escape(head)}]{{.topic}}\n\n{bullets(items).data}" for head, items in headed)
    )


def table(frame: pd.DataFrame, digits: int = 3) -> Markdown:
    """A table without its index. Floats get `digits` significant digits."""
    rows = [
        [escape(name) for name in frame.columns],
        ["--:" if _holds_numbers(column) else ":--" for _, column in frame.items()],
        *([_cell(value, digits) for value in row] for row in frame.itertuples(index=False)),
    ]
    return Markdown("".join(f"| {' | '.join(row)} |\n" for row in rows))


def titled(frame: pd.DataFrame) -> pd.DataFrame:
    """With shoal's own column names as headings."""
    return frame.rename(columns=lambda name: name.replace("_", " ").capitalize())


def _holds_numbers(column: pd.Series) -> bool:
    written = column.astype(str).str.fullmatch(r"[-−+]?[\d.,]+%?").all()
    return column.dtype.kind in "iuf" or bool(written)


def _cell(value: Any, digits: int) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "–"
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    return escape(number(value, digits) if pd.api.types.is_float(value) else value)


def verdict(fits: Mapping[str, Any]) -> Markdown:
    """A box for the rough fits, one for the unconverged and one for the converged."""
    rough = [name for name, fit in fits.items() if fit.quick]
    failed = [name for name, fit in fits.items() if not fit.quick and not fit.converged]
    sound = [name for name in fits if name not in rough + failed]
    boxes = [
        ("bad", failed, "Not converged", "Do not rely on these numbers or base advice on them."),
        ("rough", rough, "A rough look", "The chains were kept short: fit in full before quoting."),
        ("good", sound, "Converged", "The sampler passed its checks."),
    ]
    return Markdown(
        "\n".join(
            f"::: {{.verdict .{style}}}\n**{heading}: {escape(listing(names))}.** {advice} "
            f"{_divergences([fits[name] for name in names])}\n:::\n"
            for style, names, heading, advice in boxes
            if names
        )
    )


def _divergences(fits: list[Any]) -> str:
    counts = [fit.summary()["divergences"] for fit in fits]
    return f"Divergent transitions: {listing(counts) if any(counts) else 0}."


def trust(fits: Mapping[str, Any]) -> Markdown:
    """One row a fit, with the figures that its verdict rests on."""
    rows = []
    for name, fit in fits.items():
        summary = fit.summary()
        state = "converged" if fit.converged else "NOT converged"
        rows.append(
            [
                escape(name),
                f"rough look, {state}" if fit.quick else state,
                _figure(summary["max_r_hat"], ".3f"),
                *(
                    _figure(summary[key], ",.0f")
                    for key in ("min_ess_bulk", "min_ess_tail", "divergences", "draws")
                ),
            ]
        )
    head = ["Model", "Verdict", "R-hat", "Bulk ESS", "Tail ESS"]
    rows = [[*head, "Divergences", "Draws"], [":--"] * 2 + ["--:"] * 5, *rows]
    return Markdown("".join(f"| {' | '.join(row)} |\n" for row in rows))


def _figure(value: float | None, style: str) -> str:
    return "–" if value is None or pd.isna(value) else format(value, style)


def notes(fits: Mapping[str, Any]) -> Markdown:
    """Each note once, after the names of the fits that carry it."""
    carriers: dict[str, list[str]] = {}
    for name, fit in fits.items():
        for note in fit.notes:
            carriers.setdefault(note, []).append(name)
    return bullets(f"{listing(names)}: {note}" for note, names in carriers.items())


def sampling(fits: Mapping[str, Any]) -> Markdown:
    """How each fit was sampled, and what it cost."""
    columns = {"median_ess_bulk": "Median ESS", "cpu_seconds": "CPU s", "wall_seconds": "Wall s"}
    rows = [
        {"Model": name, "Kind": summary["kind"], "Engine": summary["engine"], "Seed": fit.seed}
        | {heading: summary[key] for key, heading in columns.items()}
        for name, fit in fits.items()
        for summary in [fit.summary()]
    ]
    return table(pd.DataFrame(rows), digits=2)


def versions(fits: Mapping[str, Any]) -> Markdown:
    """The software that made the fits, which may be older than that of the report."""
    users: dict[str, list[str]] = {}
    for name, fit in fits.items():
        software = listing(" ".join(item) for item in fit._record["versions"].items())
        users.setdefault(software, []).append(name)
    return text(
        *(f"{listing(names)}: fitted with {software}." for software, names in users.items()),
        f"Report: shoal {__version__}, python {python_version()}, plotnine {version('plotnine')}.",
    )
