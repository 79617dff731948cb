"""Estimates as they are quoted in a sentence, and the meanings of a sentence's terms."""

import re
from collections.abc import Mapping

from analysis.report.report import Estimate, Report


def explain(report: Report, meanings: Mapping[str, str]) -> None:
    """Put each term's meaning in brackets where the findings first use it. Call it after the last finding."""
    unsaid = dict(meanings)

    def explained(found: re.Match[str]) -> str:
        return f"{found[0]} ({unsaid.pop(found[0])})" if found[0] in unsaid else found[0]

    terms = re.compile(rf"(?<![\w+-])(?:{'|'.join(map(re.escape, meanings))})(?![\w+(-])")
    report.findings = [terms.sub(explained, finding) for finding in report.findings]


def number(value: float, digits: int = 2) -> str:
    return f"{round(value, digits) + 0.0:.{digits}f}".replace("-", "−")


def quoted(estimate: Estimate, digits: int = 2) -> str:
    """`evidence`, with all but the estimate in brackets."""
    value, _, rest = evidence(estimate, digits).partition(", ")
    return f"{value} ({rest})" if rest else value


def evidence(estimate: Estimate, digits: int = 2) -> str:
    """The estimate, with its interval and test where it has them: "0.11, 95% interval 0.07 to 0.15, p …"."""
    parts = [number(estimate.estimate, digits)]
    if estimate.lower is not None and estimate.upper is not None:
        parts.append(f"95% interval {number(estimate.lower, digits)} to {number(estimate.upper, digits)}")
    return ", ".join(parts + [estimate.p_text] * (estimate.p is not None))
