"""The `Report`, in which an analysis records its exclusions, estimates, findings, tables and figures."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from analysis.errors import DataError, NotEstimable
from analysis.models.multiplicity import holm
from analysis.reading.columns import Kind, coerce, find_column, has_column
from analysis.reading.spelling import bare
from analysis.report import finishers
from analysis.report.exclusions import Rules, apply_shared_rules, flagged, missed, timing_notes
from analysis.report.records import Estimate as Estimate
from analysis.report.records import Part, Plot, Refit, Removed, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Report:
    """One experiment's report, which the experiment's `analyze` method fills in.

    An analysis declares its columns with `require` and `optional`, applies `exclude` rule by rule, and then
    works inside one `part` for each model. All text is plain text.

    `trials` holds the rows that have not been excluded, and `settings` holds the block's settings. When
    `quick` is true, only the main estimates are wanted, so slow extras can be left out.
    """

    def __init__(
        self,
        experiment: str,
        title: str,
        table: pd.DataFrame,
        *,
        exclusions: bool = True,
        quick: bool = False,
        earlier: Mapping[str, "Report"] | None = None,
        planned: bool = False,
    ) -> None:
        self.experiment, self.title = experiment, title or experiment
        self.exclusions = exclusions
        self.quick = quick
        """Only the main estimates are wanted, and fast: leave out bootstraps and side models."""
        self.earlier = earlier or {}
        """The finished reports of the study's earlier experiments, by name."""
        self.study = table
        """Every row of the study, other experiments' and forms' too."""
        self.blocks: list[dict[str, Any]] = []
        """The settings of each block of this experiment; none when the table came from a file."""
        self.planned = planned
        """Whether this is the report on the plan's outcomes, whose rows are those of every experiment."""
        self.experiments: dict[int, Any] = {}
        """This experiment as each block has it, by the number in the column block; none for a bare table."""
        self.cells: Mapping[str, Mapping[str, str]] = {}
        """The levels of the between factors in each cell, by its name."""
        self.trials = table.reset_index(drop=True) if planned else _own_rows(table, experiment)
        """This experiment's rows that no rule has excluded so far."""
        self.removed: list[Removed] = []
        self.sources: list[str] = []
        self.findings: list[str] = []
        self.notes: list[str] = []
        self.methods: list[str] = []
        self.parts: list[Part] = []
        self.refits: list[Refit] = []
        self.files: dict[str, pd.DataFrame] = {}
        """Tables to write beside the report, as NAME.csv."""
        self.factors: tuple[str, ...] = ()
        """The columns that the researcher named as factors when asking for the analysis."""
        self.versions: tuple[int, ...] = ()
        """The versions of the study that the researcher chose to analyse, if they chose."""
        self.rules = Rules()
        """The plan's exclusions, which `run` applies."""
        self.between: tuple[str, ...] = ()
        """The study's factors of which each participant had one level."""
        self.planned_columns: frozenset[str] = frozenset()
        """The columns that the plan analyses."""
        self.simulated = int(flagged(self.trials, "simulated").sum())
        """How many of the rows are simulated."""
        self.rows_read = len(self.trials)
        self._excluded = False

    @property
    def settings(self) -> dict[str, Any]:
        """The first block's settings; empty when the table came from a file."""
        return self.blocks[0] if self.blocks else {}

    @property
    def estimates(self) -> list[Estimate]:
        """The sample's size, then every estimate in the order made."""
        sample = [
            Estimate("sample", "n_trials", len(self.trials)),
            Estimate("sample", "n_participants", self.people),
        ]
        return sample + [item for part in self.parts for item in part.content if isinstance(item, Estimate)]

    @property
    def people(self) -> int:
        return int(self.trials["participant"].nunique()) if "participant" in self.trials else 0

    def get(self, model: str, term: str) -> Estimate | None:
        """Return an estimate that was recorded earlier, or None."""
        return next((e for e in self.estimates if (e.model, e.term) == (model, term)), None)

    def run(self, analyze: Callable[["Report"], None]) -> None:
        """Apply the exclusions that every study has and the plan's, then the experiment's own analysis."""
        if self.trials.empty:
            self.note("There are no answers to analyse yet.")
            return
        self.optional(participant="text", simulated="flag")
        status = apply_shared_rules(self)
        if self.trials.empty:
            return
        if self.optional(version="text") and (pooled := self.trials["version"].nunique()) > 1:
            self.note(f"The rows come from {pooled} versions of the study, and are pooled.")
        try:
            analyze(self)
        except NotEstimable as reason:
            self.note(f"Nothing could be estimated: {reason}")
        if self.factors and not any(e.term.startswith("test:") for e in self.estimates):
            self.note(f"This analysis made no test of the factors {', '.join(self.factors)}.")
        if status is not None:
            self.notes += finishers.describe(self, status, kept=True)
        self.notes += timing_notes(self.trials)
        if self.trials.empty and self._excluded and not (self.blocks or self.planned):
            self.note(
                "A table is held to the default design's exclusion rules. If yours was shorter, give its "
                "study file with --study, or turn the rules off with --no-exclusions."
            )

    def require(self, **columns: Kind) -> None:
        """Declare the columns that the analysis cannot do without, each as "text", "number" or "flag".

        Rows that lack a value in one of them are dropped, and the report counts them.
        """
        for name, kind in columns.items():
            self._adopt(name, kind)
            if (unanswered := self.trials[name].isna() & missed(self.trials)).any():
                self._remove(f"Trials whose time ran out, and so have no {name}", unanswered)
            if (missing := self.trials[name].isna()).any():
                if missing.all():
                    self.note(f"The column {name} is needed, and is empty in every row.")
                self._remove(f"Rows with no value for {name}", missing)

    def optional(self, part: str = "", /, **columns: Kind) -> bool:
        """Declare columns as `require` does, and return whether all of them exist.

        If some do not, the report notes that `part` is left out.
        """
        absent = [name for name in columns if not has_column(self.trials, name)]
        for name in columns.keys() - absent:
            self._adopt(name, columns[name])
        if absent and part:
            self.note(f"{part} is left out: the table has no column {', '.join(absent)}.")
        return not absent

    def exclude(self, rule: str, rows: "pd.Series[bool]", *, always: bool = False) -> None:
        """Remove the rows marked true and count them under `rule`.

        Nothing is removed while exclusions are turned off, unless `always` is true.
        """
        if always:
            self._remove(rule, rows)
        elif self.exclusions:
            self._remove(rule, rows)
            self._excluded |= self.removed[-1].trials > 0

    def exclude_practice(self) -> None:
        """Remove and count the practice trials, unless exclusions are turned off."""
        if self.optional(practice="flag"):
            self.exclude("Practice trials", self.trials["practice"], always=self.planned)

    @contextmanager
    def part(self, title: str) -> Iterator[None]:
        """Begin a section, in a `with` statement.

        If the code inside raises `NotEstimable`, the report shows the reason and the analysis goes on.
        """
        self.parts.append(Part(title))
        try:
            yield
        except NotEstimable as reason:
            begun = any(isinstance(item, Estimate) for item in self.parts[-1].content)
            self.text(f"{'The rest is not' if begun else 'Not'} estimated: {reason}")
            self.note(f"{title} could not be estimated{' in full' if begun else ''}: {reason}")

    def estimate(
        self,
        model: str,
        term: str,
        value: float,
        se: float | None = None,
        lower: float | None = None,
        upper: float | None = None,
        *,
        label: str = "",
        published: float | None = None,
        main: bool = False,
        null: float | None = None,
        p: float | None = None,
        family: str | None = None,
        printed: float | str | None = None,
    ) -> Estimate:
        """Record an estimate, as a row of `estimates.csv`.

        Given `se` alone, its 95% interval is Wald's. An interval of no width is left out. The `main`
        estimates are the study's result: the dashboard shows them, and `power` counts how often they differ
        clearly from `null`. The `p` values that share a `family` are adjusted together by Holm's method, so
        record all of a family before you write its findings. Where `published` corrects a misprint, `printed`
        is what the paper has.

        The result helps you to word a finding. Its `clear` says whether to claim an effect, its `side` is 1
        or −1 for a clear effect above or below `null` and otherwise 0, and its `p_text` is the adjusted
        p-value in words.
        """
        if not math.isfinite(value):
            raise NotEstimable(f"the data do not determine {label or term}.")
        se, lower, upper, p = (
            None if v is None or not math.isfinite(v) else float(v) for v in (se, lower, upper, p)
        )
        if se is not None and lower is None and upper is None:
            lower, upper = value - 1.959964 * se, value + 1.959964 * se
        if lower is not None and upper is not None and upper - lower <= 1e-9 * max(abs(value), 1):
            se = lower = upper = p = None  # answers that are all alike say nothing of their spread
        value = value if type(value) is int else float(value)
        made = Estimate(
            model, term, value, se, lower, upper, label, published, main, null, p, family, p, printed
        )
        self._add(made)
        if family is not None and p is not None:
            tests = [(e, e.p) for e in self.estimates if e.family == family and e.p is not None]
            for (test, _), adjusted in zip(tests, holm([raw for _, raw in tests]), strict=True):
                test.p_adjusted = adjusted
        return made

    def refit(
        self,
        model: str,
        rows: pd.DataFrame,
        formula: str,
        family: Literal["gaussian", "binomial"] = "gaussian",
        *,
        sum_contrasts: bool = False,
        comment: str = "",
    ) -> None:
        """Have `analysis.R` fit an lme4-style `formula` to `rows`, which are written beside it.

        The formula names columns and calls no function. A Categorical's first level is the reference.
        """
        self.refits.append(Refit(model, rows, formula, family, sum_contrasts, comment))

    def cite(self, reference: str) -> None:
        """Name a paper that the design and the published values come from, under the report's title."""
        self.sources.append(reference)

    def finding(self, sentence: str) -> None:
        """A plain sentence for the top of the report."""
        self.findings.append(sentence)

    def note(self, sentence: str) -> None:
        """A caveat for the top of the report."""
        self.notes.append(sentence)

    def method(self, paragraph: str) -> None:
        """Add a paragraph under the heading Methods, unless it is there already."""
        if paragraph and paragraph not in self.methods:
            self.methods.append(paragraph)

    def text(self, paragraph: str) -> None:
        """A paragraph in the current part."""
        self._add(paragraph)

    def table(self, caption: str, rows: pd.DataFrame) -> None:
        """A table in the current part. Its index is not shown."""
        self._add(Table(caption, rows))

    def figure(
        self, name: str, caption: str, draw: Callable[["Figure"], object], size: tuple[float, float] = (8, 4)
    ) -> None:
        """A figure in the current part. `draw` fills a Figure of `size` inches when the report is written."""
        self._add(Plot(name, caption, draw, size))

    def _add(self, item: str | Estimate | Table | Plot) -> None:
        if not self.parts:
            self.parts.append(Part("Results"))
        self.parts[-1].content.append(item)

    def _adopt(self, name: str, kind: Kind) -> None:
        found = find_column(self.trials, name)
        values = coerce(self.trials[found], kind, name)
        rest = self.trials if found == name else self.trials.drop(columns=found)
        self.trials = rest.assign(**{name: values})

    def _remove(self, rule: str, rows: "pd.Series[bool]") -> None:
        marked = rows.astype("boolean").reindex(self.trials.index).fillna(False).astype(bool)
        people, self.trials = self.people, self.trials[~marked]
        self.removed.append(Removed(rule, int(marked.sum()), people - self.people))


def _own_rows(table: pd.DataFrame, experiment: str) -> pd.DataFrame:
    table = table.reset_index(drop=True)
    if table.empty or not has_column(table, "experiment"):
        return table
    names = table[find_column(table, "experiment")]
    if pd.to_numeric(names, errors="coerce").notna().all():  # a paper's experiments 1 and 2, not our names
        return table
    return table[
        names.isin([name for name in names.dropna().unique() if bare(str(name)) == bare(experiment)])
    ]


def refuse_other_experiments(report: Report) -> None:
    """Stop if a table has rows, and none of them is the report's experiment's."""
    if report.rows_read == 0 and not report.study.empty:
        held = ", ".join(
            map(str, report.study[find_column(report.study, "experiment")].dropna().unique()[:10])
        )
        raise DataError(f"The table has no rows of {report.experiment}: its experiment column holds {held}.")
