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
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from analysis.reading.spreadsheet import guard
from analysis.report.handover import write_handover
from analysis.report.records import Estimate, Part, Plot, Table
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
    stems = _stems(reports)
    with _missing_glyphs_told_once():
        sections = []
        for prefix, stem, report in zip(prefixes(reports), stems, reports, strict=True):
            parts = [(part.title, list(_blocks(part, report, figures, stem))) for part in report.parts]
            sections.append((report, prefix, standing(report, reports), parts))
    table = estimates_table(reports)
    table[["model", "term"]] = table[["model", "term"]].map(guard)
    table.to_csv(
        out / "estimates.csv", index=False, float_format="%.8g", encoding="utf-8", lineterminator="\n"
    )
    write_handover(reports, prefixes(reports), stems, out)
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
                (folder / (re.sub(r"[^\w.+-]+", "-", prefix + item.name) + ".png")).write_bytes(png)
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
