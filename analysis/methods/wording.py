"""Putting numbers and estimates into sentences, and explaining the terms that findings use."""

import re
from collections.abc import Iterator, Mapping, Sequence

from analysis.report.report import Estimate, Report

THESIS = (
    "VanderPlas, S. R. (2015). The perception in statistical graphics, chapter {}. PhD thesis, Iowa State "
    "University."
)
"""A reference that several reports cite."""


def explain(report: Report, meanings: Mapping[str, str]) -> None:
    """Put each term's meaning in brackets where the findings first use it. Call it after the last finding."""
    unsaid = dict(meanings)

    def explained(found: re.Match[str]) -> str:
        return f"{found[0]} ({unsaid.pop(found[0])})" if found[0] in unsaid else found[0]

    terms = re.compile(rf"(?<![\w+-])(?:{'|'.join(map(re.escape, meanings))})(?![\w+(-])")
    report.findings = [terms.sub(explained, finding) for finding in report.findings]


def number(value: float, form: str = "z.2f") -> str:
    """Format a number for a sentence, with a true minus sign, and with no decimals from 1,000 up."""
    return format(value, ",.0f" if abs(value) >= 999.5 else form).replace("-", "−")


def evidence(estimate: Estimate, form: str = "z.2f") -> str:
    """The estimate, with its interval and test where it has them: "0.11, 95% interval 0.07 to 0.15, p …"."""
    return ", ".join([number(estimate.estimate, form), *uncertainty(estimate, form)])


def quoted(estimate: Estimate, form: str = "z.2f", between: str = ", ") -> str:
    """Quote an estimate with its evidence in brackets: "0.11 (95% interval 0.07 to 0.15, p …)"."""
    value, rest = number(estimate.estimate, form), between.join(uncertainty(estimate, form))
    return f"{value} ({rest})" if rest else value


def uncertainty(estimate: Estimate, form: str) -> Iterator[str]:
    """Yield the estimate's interval and then its p-value in words, where it has them."""
    if estimate.lower is not None and estimate.upper is not None:
        yield f"95% interval {number(estimate.lower, form)} to {number(estimate.upper, form)}"
    if estimate.p is not None:
        yield estimate.p_text


def first_few(names: Sequence[str], most: int = 12) -> str:
    """List the first `most` names, and count the rest."""
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most:,} more" if len(names) > most else listed
