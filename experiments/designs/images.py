"""The researcher's own pictures: a folder of images, a table of trials, and any response."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from analysis.reading.spelling import column_key
from experiments.core.aspects import ALL
from experiments.core.columns import RESERVED, exported
from experiments.core.errors import StudyError
from experiments.core.files import ReadsFolder, files_by_name
from experiments.core.interface import Experiment, OwnPage, Row, Stimulus
from experiments.media import kinds
from experiments.responses.entry import Entry
from experiments.responses.tasks import TASKS
from experiments.trials.columns import COLUMNS, PAGE_FAILED, named_columns
from experiments.trials.design import TableDesign
from experiments.trials.settings import NOISE, TableSettings
from experiments.trials.table import samples, stimuli
from experiments.trials.versions.answer_keys import RowKeys
from experiments.trials.versions.contents import dealt_as_before
from stimuli.errors import StimulusError

if TYPE_CHECKING:
    from analysis.designs.images.choices import Stated
    from analysis.report.report import Report


class Images(TableDesign, ReadsFolder):
    """Answer a question about each of your own pictures, charts or interactive pages."""

    name = "images"
    title = "Judgements of images"
    break_every = 100
    finishers_only = True
    starter: ClassVar = {"folder": samples.FOLDER, "table": samples.TRIALS, "options": ["A", "B"]}
    demo: ClassVar = {"fixation_ms": 300, "exposure_ms": 1500, "mask": NOISE}
    settings: TableSettings
    answer_keys = RowKeys

    @classmethod
    def inputs(cls, settings: TableSettings) -> Iterable[str]:
        return settings.folder, settings.table

    @classmethod
    def starter_files(cls, folder: Path) -> Iterable[Path]:
        return list(samples.write_samples(folder))

    @property
    def folder(self) -> Path:
        return self.files[self.settings.folder]

    @cached_property
    def _read(self) -> tuple[list[Entry], kinds.Media]:
        """The table's rows as its file has them, and the files that they show."""
        from experiments.trials.table.reading import read_entries  # late, as it needs pandas

        s = (
            self.settings.model_copy(update={"between": self.between})
            if self.settings.factors
            else self.settings
        )
        table, folder = self.files[s.table], stimuli.Folder(self.folder, s.folder)
        entries = read_entries(table, folder, s, self.wording)
        if s.between != self.between and {entry.condition for entry in entries} - {ALL, ""}:
            entries = [replace(entry, group=[entry.condition]) for entry in entries]  # the study varies it
        try:
            self.method_of(self.tasks_of(entries)).check()
        except StudyError as error:
            raise StudyError(f"{table.name}: {error}") from None
        return entries, stimuli.media_of(entries, folder, s)

    @cached_property
    def entries(self) -> list[Entry]:
        """The rows as they were stored with the pictures, or before a build, as the file has them."""
        if self._stored is None:
            return self._read[0]
        rows = (Entry(**row) for values in self.catalog.values() for row in values["rows"])
        return sorted(rows, key=lambda entry: entry.number)

    @cached_property
    def _stimuli(self) -> list[Stimulus]:
        try:
            return stimuli.stimuli_of(*self._read, self.settings, self.seed)
        except StimulusError as error:
            raise StudyError(f"{self.settings.folder}: {error}") from None

    def stimuli(self) -> Sequence[Stimulus]:
        return self._stimuli

    @classmethod
    def draw(cls, stimulus: Stimulus) -> object:
        return kinds.draw(stimulus)

    def check_warnings(self) -> Iterator[str]:
        self.stimuli()  # the files' warnings come from checking them
        yield from self._read[1].warnings
        yield from stimuli.giveaways(self.entries, self.own_pages())
        unlisted = set(map(column_key, self.study_factors)) - set(map(column_key, self.settings.factors))
        for name in self.entries[0].extra:
            if column_key(name) in unlisted:
                yield (
                    f"between: {self.settings.table} has a column '{name}' that is not among its block's "
                    "factors, so everyone sees all its values. Add it to factors to give each person one."
                )
        yield from filter(None, [self.layout.uneven_sample()])

    def size_groups(self) -> Iterable[Iterable[str]]:
        return stimuli.size_groups(self.entries)

    def own_pages(self) -> dict[str, OwnPage]:
        return stimuli.own_pages(self.entries, self.folder)

    def sheet_rows(self) -> Iterator[tuple[Sequence[str], Row]]:
        yield from super().sheet_rows()
        for name, values in self.catalog.items():
            if name.startswith("/"):
                yield [name], {"shown as": name.strip("/0123456789"), "image": values.get("file", NOISE)}

    def continuing(
        self, built: Sequence[Stimulus], earlier: Callable[[], Experiment | None]
    ) -> Sequence[Stimulus]:
        if self.settings.sample and isinstance(before := earlier(), Images) and before.settings.sample:
            return stimuli.with_rows(built, dealt_as_before(self.layout, before.layout))
        return built

    def files_used(self) -> Iterable[Path]:
        return self._read[1].files()

    def files_judged(self) -> Iterable[tuple[Path, str]]:
        shown = stimuli.sources_of([task.entry for task in self.main_tasks], files_by_name(self.folder))
        return [(source.path, source.id.removeprefix(source.file)) for source in shown.values()]

    def stated(self) -> "Stated":
        """What the analysis needs to know of the block, and the data do not record."""
        from analysis.designs.images.choices import NO_RESPONSE, Offer, Stated

        s, response, offers = self.settings, TASKS[self.settings.response], []
        for task in (task for task in self.main_tasks if not task.entry.answer):
            entry, variable = task.entry, task.variable()
            coded = bool(task.labels and variable and variable.kind == "number" and not entry.options)
            labels = (*task.labels, NO_RESPONSE) if task.labels and not variable else tuple(task.labels)
            offers.append(Offer(entry.images, entry.condition, entry.item, labels, coded))
        fields = [column.name for column in named_columns(s).values()]
        scored = response.scored_question(s)
        asked = scored.model_dump(mode="json") if scored else {}
        return Stated(s.model_dump(mode="json"), offers, fields[1:], asked, bool(fields), response.plural)

    @classmethod
    def analyze(cls, report: "Report") -> None:
        from analysis.designs.images.report import analyze, leave_out_earlier_keys

        leave_out_earlier_keys(report)
        # A table without its study has a response's columns if it has the first of them.
        own = [one.columns for one in TASKS.values() if one.columns and one.columns[0].name in report.trials]
        own += map(exported, report.experiments.values())
        known = {*RESERVED, *COLUMNS, PAGE_FAILED.name, *(one.name for columns in own for one in columns)}
        analyze(report, {number: block.stated() for number, block in report.experiments.items()}, known)
