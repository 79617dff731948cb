"""Refusing rows that are not trials, such as other tools' instruction screens, previews and totals."""

import re
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from analysis.errors import DataError
from analysis.reading.columns import column_or_blank, find_column, has_column, words_of

_SCREENS = (
    r"fixation|instructions?|intro(duction)?|welcome|consent|debrief(ing)?|preload|fullscreen|"
    r"practice|training"
)
_MORE_SCREENS = (
    r"feedback|break|rest|iti|isi|blank|mask|end|finish|goodbye|thanks|demographics?|tutorial|call-function|"
    r"browser-check|virtual-chinrest|resize|external-html|(begin|end) task|participantTags"
)
"""These could be the names of trials too, so they count only in the export of a known tool."""
_NAMING = (
    "trial_type",
    "task",
    "trial_part",
    "test_part",
    "phase",
    "trialId",
    "sender",
    "zone_type",
    "screen",
)
_PLUGIN = r"(html|image|canvas|audio|video)-[a-z]+-response|survey(-[a-z-]+)?"
"""jsPsych's names for its kinds of screen."""
_CROSS = r"(<[^>]*>|\s)*\+(<[^>]*>|\s)*"
_TOTAL = r"(.+ )?(sub-?)?totals?:?|total .+|gesamt(ergebnis)?|summe|somme|totale|totaal"
_SUMMARY = (
    rf"{_TOTAL}|(overall |grand |group )?(sum|mean|average|avg|median|sd|std|stdev|count|overall|all):?"
)
_LABELS = ("participant", "condition", "item", "trial")
_OUTCOMES = ("correct", "value", "error")


def refuse_strays(rows: pd.DataFrame, factors: Collection[str]) -> None:
    """Stop if some rows seem not to be trials. The values of `factors` are levels, whatever they say."""
    found, said = np.zeros(len(rows), bool), []
    for what, marked in _Signs(rows, factors).all():
        if (new := marked.to_numpy(bool) & ~found).any():
            places = [str(place + 1) for place in rows.index[new]]
            more = f" and {len(places) - 5:,} more" if len(places) > 5 else ""
            said.append(f"- {'Rows' if len(places) > 1 else 'Row'} {', '.join(places[:5])}{more}: {what}.")
            found |= new
    if said:
        raise DataError(
            "Some rows seem not to be trials. Counting from 1 under the header:\n" + "\n".join(said) + "\n"
            "Delete them, or mark them with yes in a column called practice. If they are trials, fill in or "
            "change the values named here."
        )


class _Signs:
    def __init__(self, rows: pd.DataFrame, factors: Collection[str]) -> None:
        self.rows = rows
        self.factors = {find_column(rows, name) for name in factors if has_column(rows, name)}
        self.loops = [name for name in rows if str(name).endswith((".thisN", ".thisTrialN"))]
        """PsychoPy counts the trials of each loop."""

    def has(self, *names: str) -> bool:
        return all(has_column(self.rows, name) for name in names)

    def text(self, name: str) -> pd.Series:
        return column_or_blank(self.rows, name).fillna("").astype(str).str.strip()

    def holding(self, name: str, pattern: str, where: pd.Series | bool = True) -> tuple[str, pd.Series]:
        text = self.text(name)
        marked = text.str.fullmatch(pattern, case=False) & where
        return f"{name} is {' or '.join(repr(one[:40]) for one in text[marked].unique()[:4])}", marked

    def lacking(self, name: str) -> pd.Series:
        """The rows with nothing in a column that other rows fill."""
        empty = self.text(name).isin(("", "undefined"))
        return empty & ~empty.all()

    def measured(self, name: str) -> pd.Series:
        return words_of(self.text(name)).notna()

    def all(self) -> Iterator[tuple[str, pd.Series]]:
        yield from self.totals()
        qualtrics = ("ResponseId", "StartDate", "RecordedDate", "DistributionChannel")
        if any(map(self.has, qualtrics)) or (self.text("Status") == "IP Address").any():
            codes = "|1|2|8|9|12|17" if self.has("StartDate") or self.has("RecordedDate") else ""
            yield self.holding("Status", f"survey preview|survey test|.*spam|.*preview{codes}")
            yield self.holding("DistributionChannel", "preview|test")
        tool = bool(self.loops) or self.holding("trial_type", _PLUGIN)[1].any()
        tool = tool or any(
            self.has(*names)
            for names in (
                ("trial_type", "trial_index"),  # jsPsych
                ("trial_type", "time_elapsed"),
                ("trialId", "responseId"),  # reVISit
                ("trialId", "trialOrder"),
                ("psychopyVersion",),
                ("sender", "sender_type"),  # lab.js
                ("zone_type",),  # Gorilla
            )
        )
        words = f"{_SCREENS}|{_MORE_SCREENS}" if tool else _SCREENS
        for name in _NAMING:
            if self.has(name) and find_column(self.rows, name) not in self.factors:
                what, marked = self.holding(
                    name, rf"(.*[ _.-])?({_SCREENS})([ _.-].*|\d+)?|({words})[ _-]?\d*"
                )
                if not marked.all():
                    yield what, marked
        if tool:
            yield from self.screens()

    def screens(self) -> Iterator[tuple[str, pd.Series]]:
        what, crosses = self.holding("stimulus", _CROSS)
        yield what, crosses
        if self.loops:
            outside = pd.concat([self.text(name) == "" for name in self.loops], axis=1).all(axis=1)
            yield f"{self.loops[-1]} is empty, so they are outside PsychoPy's loops", outside
        for loop in self.loops:
            if re.match("prac|training", loop, re.IGNORECASE) and self.lacking(loop).any():
                yield f"{loop} is filled, so they are in a loop for practice", ~self.lacking(loop)
        for name in ("condition", "item", "responseId", *self.factors):
            yield f"{name} is empty", self.lacking(name)
        outcomes = {name: found for name in _OUTCOMES if (found := self.measured(name)).any()}
        unscored = ~pd.DataFrame(outcomes, self.rows.index).any(axis=1)
        # A trial whose time ran out has no answer either, but then it has no response time.
        timed = self.measured("rt_ms")
        if outcomes:
            yield f"there is rt_ms, but no {' or '.join(outcomes)}", unscored & timed
        plugins, conditions = self.text("trial_type"), self.text("condition")
        answered = ~unscored if outcomes else timed & ~crosses
        usual = conditions.map(plugins[answered].groupby(conditions).agg(lambda own: own.mode()[0]))
        what, other = self.holding("trial_type", _PLUGIN, unscored & usual.notna() & (plugins != usual))
        yield f"{what}, unlike the trials of their condition", other

    def totals(self) -> Iterator[tuple[str, pd.Series]]:
        """Rows of totals. A condition or item called "mean" counts only if it lacks a label or sums other
        rows.
        """
        gap = pd.concat([self.lacking(name) for name in _LABELS], axis=1).any(axis=1)
        yield self.holding(
            "participant", _SUMMARY + "|.+ (average|mean)", self.text("participant").str.len() > 2
        )
        yield self.holding("trial", _SUMMARY)
        for name in ("condition", "item", *self.factors):
            what, marked = self.holding(name, _SUMMARY)
            yield what, marked & (gap | self.sum_up(name, marked))

    def sum_up(self, name: str, marked: pd.Series) -> bool:
        """Whether, in some column, each marked row holds the sum or mean of the other rows in its group."""
        if not marked.any() or marked.all():
            return False
        others = [self.text(other) for other in ("participant", "condition") if other != name]
        for _, values in self.rows.select_dtypes("number").items():
            fellows = values.where(~marked).groupby(others)
            if (fellows.transform("nunique")[marked] > 1).any() and any(
                np.allclose(values[marked], fellows.transform(how)[marked], rtol=1e-3, atol=0.005)
                for how in ("sum", "mean")
            ):
                return True
        return False
