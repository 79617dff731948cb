"""Writing finished reports as `estimates.csv`, `report.html`, figures and an R script."""

import base64
import io
import logging
import math
import numbers
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.resources import files
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from analysis.reading.lists import join_list
from analysis.reading.spreadsheet import guard
from analysis.report.records import Estimate, Part, Plot, Refit, Table
from analysis.report.report import Report
from analysis.report.style import report_style

COLUMNS = ["model", "term", "estimate", "se", "lower", "upper", "p", "p_adjusted"]
MAX_TABLE_ROWS = 500
COMMON_TERMS = {
    "Holm": "A Holm-adjusted p allows for the number of related tests, and a result is called clear if it is "
    "below 0.05. The 95% intervals are not adjusted.",
    "odds": "Odds are the chance that something happens over the chance that it does not, so an odds ratio "
    "above 1 means more often, or higher ratings.",
}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def prefixes(reports: Sequence[Report]) -> list[str]:
    """Return the prefix of each report's model names. It is empty for a study's only experiment."""
    others = [report for report in reports if not report.planned]
    designs = [report for report in others if report.experiment != "form"] or others
    return ["" if report.planned or designs == [report] else f"{report.experiment}/" for report in reports]


def _stems(reports: Sequence[Report]) -> list[str]:
    """Return the prefix of each report's files and sample size. The plan's has one beside a design's."""
    pairs = zip(prefixes(reports), reports, strict=True)
    return ["plan/" if report.planned and len(reports) > 1 else prefix for prefix, report in pairs]


def standing(report: Report, reports: Sequence[Report]) -> str:
    """Say in a sentence or two whether the report's findings were planned."""
    if not report.findings:
        return ""
    if report.planned:
        return f"These findings follow the analysis plan. {report.parts[0].title}."
    said = "These findings were not planned, so treat them as exploratory."
    if report.sources:
        said = "These findings come from this design's built-in analysis, and not from a plan of yours."
    if reports[0].planned:
        return f"{said} Where they ask one of the plan's questions again, use the planned result."
    return said


def summary_lines(reports: Sequence[Report]) -> list[str]:
    """The findings and notes for a terminal. With a plan, the other findings are only counted."""
    lines = []
    for report in reports[:1] if reports[0].planned else reports:
        said = [standing(report, reports), *report.findings, common_terms(report.findings), *report.notes]
        lines += [f"[simulated] {one}" if report.simulated else one for one in said if one]
    if reports[0].planned and (count := sum(len(report.findings) for report in reports[1:])):
        lines.append(f"The report also has findings that were not planned: {count:,}.")
    return list(dict.fromkeys(lines))


def common_terms(findings: Sequence[str]) -> str:
    """Explain the statistical terms that the findings use."""
    return " ".join(text for term, text in COMMON_TERMS.items() if any(term in one for one in findings))


def estimates_table(reports: Sequence[Report]) -> pd.DataFrame:
    rows = [
        ((stem if e.model == "sample" else prefix) + e.model, *attrgetter(*COLUMNS[1:])(e))
        for prefix, stem, report in zip(prefixes(reports), _stems(reports), reports, strict=True)
        for e in report.estimates
    ]
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(COLUMNS[2:], float))


def write_reports(reports: Sequence[Report], out: Path, title: str) -> Path:
    """Write everything into the folder `out`, and return the path of `report.html`."""
    (figures := out / "figures").mkdir(parents=True, exist_ok=True)
    sections, calls = [], list[str]()
    with _missing_glyphs_told_once():
        for prefix, stem, report in zip(prefixes(reports), _stems(reports), reports, strict=True):
            parts = [(part.title, list(_blocks(part, report, figures, stem))) for part in report.parts]
            sections.append((report, prefix, standing(report, reports), parts))
            for name, rows in {"analysed-rows": report.trials, **report.files}.items():
                _write_rows(rows, out / f"{_file_name(stem + name)}.csv")
            for refit in report.refits:
                calls.append(_r_call(refit, prefix + refit.model, out, len(calls) + 1))
    _write_script(calls, any(report.simulated for report in reports), out)
    table = estimates_table(reports)
    table[["model", "term"]] = table[["model", "term"]].map(guard)
    table.to_csv(
        out / "estimates.csv", index=False, float_format="%.8g", encoding="utf-8", lineterminator="\n"
    )
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("analysis.report"), autoescape=True, trim_blocks=True
    )
    pages.filters |= {"shown": shown, "common_terms": common_terms}
    pages.tests["numeric"] = lambda value: isinstance(value, numbers.Real) and not isinstance(value, bool)
    html = pages.get_template("report.html").render(title=title, sections=sections, max_rows=MAX_TABLE_ROWS)
    (out / "report.html").write_text(html, encoding="utf-8", errors="replace")
    return out / "report.html"


@contextmanager
def _missing_glyphs_told_once() -> Iterator[None]:
    """One sentence in place of matplotlib's warning for each character that its font lacks."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing from")
        yield
    others = [one for one in caught if "missing from" not in str(one.message)]
    for one in others:
        warnings.showwarning(one.message, one.category, one.filename, one.lineno)
    if len(others) < len(caught):
        logging.getLogger("perceptlab.reports").warning(
            "The figures' font lacks some of the labels' characters, which show as boxes. The report's text "
            "and tables have them. For Chinese, Japanese or Korean, install a font such as Noto Sans CJK."
        )


def shown(value: Any) -> str:
    """Format a table's cell, with three decimals, a true minus sign, and nothing for a missing value."""
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return ""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return str(value)
    number = float(value)
    size = abs(number)
    if isinstance(value, numbers.Integral) or 1000 <= size < 1e6:
        text = f"{number:,.0f}"
    elif 0 < size < 0.0001 or 1e6 <= size < math.inf:
        digits, power = f"{number:.1e}".split("e")
        text = f"{digits} × 10{str(int(power)).translate(_RAISED)}"
    else:
        text = f"{number:.2g}" if 0 < size < 0.0005 else f"{number + 0.0:.3f}"
    return text.replace("-", "−")


def _blocks(part: Part, report: Report, folder: Path, prefix: str) -> Iterator[tuple[str, Any]]:
    for are_estimates, items in groupby(part.content, key=lambda item: isinstance(item, Estimate)):
        if are_estimates:
            yield "estimates", list(items)
            continue
        for item in items:
            if isinstance(item, Plot):
                png = render_plot(item, simulated=report.simulated > 0)
                (folder / f"{_file_name(prefix + item.name)}.png").write_bytes(png)
                yield "figure", (item, base64.b64encode(png).decode())
            else:
                yield "table" if isinstance(item, Table) else "text", item


def render_plot(plot: Plot, *, simulated: bool) -> bytes:
    from matplotlib.figure import Figure

    with report_style():
        figure = Figure(figsize=plot.size, layout="constrained")
        plot.draw(figure)
        if simulated:
            # Just above the figure, where it covers nothing; the tight box takes it in.
            figure.text(1, 1, "Simulated data", ha="right", va="bottom", color="#b45309", size=9)
        out = io.BytesIO()
        figure.savefig(out, format="png", dpi=160, bbox_inches="tight", metadata={"Software": None})
    return out.getvalue()


def _file_name(name: str) -> str:
    return re.sub(r"[^\w.+-]+", "-", name)


def _write_script(calls: list[str], simulated: bool, out: Path) -> None:
    """Write `analysis.R`, which refits the models so that others can check the report."""
    calls = calls or ['cat("This report has no model to refit.\\n")']
    if simulated:
        calls = ['cat("Simulated data: the results describe the simulation, not people.\\n")', *calls]
    head = files("analysis.report").joinpath("templates/analysis.R").read_text(encoding="utf-8")
    (out / "analysis.R").write_text("\n".join([head, *(call + "\n" for call in calls)]), encoding="ascii")


def _r_call(refit: Refit, model: str, out: Path, place: int) -> str:
    """Write a model's rows into the folder `models`, and return the R call that refits them."""
    file = f"models/{place:02}-{re.sub(r'[^A-Za-z0-9]+', '-', model)[:50].strip('-')}.csv"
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
    _write_rows(rows, out / file)
    arguments = [
        *map(r_text, (model, file, refit.formula)),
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


def _write_rows(rows: pd.DataFrame, path: Path) -> None:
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
