"""Writing finished reports: `estimates.csv`, `report.html` and the figures."""

import base64
import io
import numbers
import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from analysis.report import Estimate, Part, Plot, Report, Table
from analysis.spreadsheet import guard
from analysis.style import report_style

COLUMNS = ["model", "term", "estimate", "se", "lower", "upper"]
MAX_TABLE_ROWS = 500


def prefixes(reports: Sequence[Report]) -> list[str]:
    """What goes before each report's model and figure names: nothing for a study's only experiment."""
    designs = [report for report in reports if report.experiment != "form"] or list(reports)
    return ["" if designs == [report] else f"{report.experiment}/" for report in reports]


def estimates_table(reports: Sequence[Report]) -> pd.DataFrame:
    rows = [
        (prefix + e.model, e.term, e.estimate, e.se, e.lower, e.upper)
        for prefix, report in zip(prefixes(reports), reports, strict=True)
        for e in report.estimates
    ]
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(COLUMNS[2:], float))


def write_reports(reports: Sequence[Report], out: Path, title: str) -> Path:
    """Write everything into the folder `out`, and return the path of `report.html`."""
    (out / "figures").mkdir(parents=True, exist_ok=True)
    sections = [
        (
            report,
            [(part.title, list(_blocks(part, report, out / "figures", prefix))) for part in report.parts],
        )
        for prefix, report in zip(prefixes(reports), reports, strict=True)
    ]
    table = estimates_table(reports)
    table[["model", "term"]] = table[["model", "term"]].map(guard)
    table.to_csv(
        out / "estimates.csv", index=False, float_format="%.8g", encoding="utf-8", lineterminator="\n"
    )
    pages = jinja2.Environment(loader=jinja2.PackageLoader("analysis"), autoescape=True, trim_blocks=True)
    pages.filters["shown"] = shown
    pages.tests["numeric"] = lambda value: isinstance(value, numbers.Real) and not isinstance(value, bool)
    html = pages.get_template("report.html").render(title=title, sections=sections, max_rows=MAX_TABLE_ROWS)
    (out / "report.html").write_text(html, encoding="utf-8", errors="replace")
    return out / "report.html"


def shown(value: Any) -> str:
    """A cell as a reader wants it: three decimals, a true minus sign, nothing for a missing value."""
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return ""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return str(value)
    number = float(value)
    if isinstance(value, numbers.Integral) or abs(number) >= 1000:
        return f"{number:,.0f}".replace("-", "−")
    return (f"{number:.2g}" if 0 < abs(number) < 0.0005 else f"{number + 0.0:.3f}").replace("-", "−")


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
