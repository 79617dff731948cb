"""Writing the analysed rows and an R script that refits them, so that others can check a report."""

import re
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

import pandas as pd

from analysis.reading.lists import join_list
from analysis.reading.spreadsheet import guard
from analysis.report.records import Refit
from analysis.report.report import Report


def write_handover(
    reports: Sequence[Report], prefixes: Sequence[str], stems: Sequence[str], out: Path
) -> None:
    """Write each report's rows and own tables, each model's rows in `models`, and `analysis.R`.

    `prefixes` begin the names of each report's models, and `stems` those of its files.
    """
    calls: list[str] = []
    for prefix, start, report in zip(prefixes, stems, reports, strict=True):
        for name, rows in {"analysed-rows": report.trials, **report.files}.items():
            _write(rows, out / (re.sub(r"[^\w.+-]+", "-", start + name) + ".csv"))
        for refit in report.refits:
            stem = re.sub(r"[^A-Za-z0-9]+", "-", prefix + refit.model)[:50].strip("-")
            calls.append(_call(refit, prefix, out, f"models/{len(calls) + 1:02}-{stem}.csv"))
    if not calls:
        calls = ['cat("This report has no model to refit.\\n")']
    if any(report.simulated for report in reports):
        calls.insert(0, 'cat("Simulated data: the results describe the simulation, not people.\\n")')
    head = files("analysis.report").joinpath("templates/analysis.R").read_text(encoding="utf-8")
    (out / "analysis.R").write_text("\n".join([head, *(call + "\n" for call in calls)]), encoding="ascii")


def _call(refit: Refit, prefix: str, out: Path, file: str) -> str:
    rows, levels = refit.rows[refit.columns].dropna(), []
    for name in refit.columns:
        column = rows[name]
        if pd.api.types.is_numeric_dtype(column):
            rows = rows.assign(**{name: column.astype(float)})
            continue
        ordered = isinstance(column.dtype, pd.CategoricalDtype)
        column = column.astype("category").cat.remove_unused_categories()
        labels = _labels(column.cat.categories)
        rows = rows.assign(**{name: column.cat.rename_categories(labels).astype(object)})
        listed = f"c({', '.join(r_text(guard(label)) for label in labels)})" if ordered else "NULL"
        levels.append(f"{r_text(name)} = {listed}")
    (out / file).parent.mkdir(exist_ok=True)
    _write(rows, out / file)
    arguments = [
        r_text(prefix + refit.model),
        r_text(file),
        r_text(refit.formula),
        f"factors = list({', '.join(levels)})",
        f"family = {r_text(refit.family)}",
    ]
    if refit.sum_contrasts:
        arguments.append("sum_contrasts = TRUE")
    if refit.comment:
        arguments.append(f"comment = {r_text(refit.comment)}")
    if refit.contrasts:
        weights = (
            f"{r_text(t)} = c({', '.join(f'{w:.12g}' for w in own)})" for t, own in refit.contrasts.items()
        )
        arguments.append("contrasts = list(\n    " + ",\n    ".join(weights) + "\n  )")
    return "refit(\n  " + ",\n  ".join(arguments) + "\n)"


def _labels(levels: pd.Index) -> list[str]:
    """Distinct labels that survive R's CSV reader, which changes line ends and stops at some controls."""
    labels: dict[str, None] = {}
    for level in levels:
        label = "".join(letter if letter.isprintable() else " " for letter in str(level)[:200]) or " "
        while label in labels:
            label += "_"
        labels[label] = None
    return list(labels)


def r_text(text: str) -> str:
    """An R string in ASCII, which no text can break out of and every locale reads alike."""

    def escaped(letter: str) -> str:
        if letter in '"\\':
            return "\\" + letter
        if not letter.isprintable():
            return " "
        return letter if letter.isascii() else f"\\U{{{ord(letter):x}}}"

    return '"' + "".join(map(escaped, text[:2000])) + '"'


def _write(rows: pd.DataFrame, path: Path) -> None:
    def cell(value: object) -> object:
        if isinstance(value, frozenset | set):
            return join_list(sorted(value))
        return guard(value) if isinstance(value, str) else value

    safe = rows.copy(deep=False)
    for place, kind in enumerate(rows.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            column = rows.iloc[:, place].astype(object)
            text = pd.api.types.infer_dtype(column) == "string"  # so each label is guarded only once
            safe.isetitem(place, column.map({v: cell(v) for v in column.dropna().unique()} if text else cell))
    safe.columns = [guard(str(name)) for name in rows.columns]
    # With \r\n, a lone carriage return in a cell is quoted too.
    safe.to_csv(path, index=False, encoding="utf-8", errors="replace", lineterminator="\r\n")
