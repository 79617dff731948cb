"""The researcher's own pictures: a folder of images and a table of trials."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from experiments.core.answer_keys import Key
from experiments.core.aspects import Aspect, Counterbalanced
from experiments.core.columns import RESERVED
from experiments.core.errors import StudyError
from experiments.core.files import ReadsFolder
from experiments.core.interface import Answered, Column, Experiment, Person, Row, Simulant, Stimulus, seeded
from experiments.core.own_page import OwnPage
from experiments.core.simulation.effects import Decidable, Decided, Situation, Variable, Variation
from experiments.core.simulation.questionnaire import describe_slider, question_columns
from experiments.core.trial import Calibration, Feedback, Item, Page, Trial
from experiments.core.widget import Answer
from experiments.designs.images import pages, samples
from experiments.designs.images.columns import COLUMNS, columns_for
from experiments.designs.images.entries import Entry, described, frame_id
from experiments.designs.images.layout import Layout
from experiments.designs.images.marking.tasks import marking_columns
from experiments.designs.images.methods import METHODS, Listed
from experiments.designs.images.observer import variables
from experiments.designs.images.observer.viewer import Viewer
from experiments.designs.images.params import file_of
from experiments.designs.images.settings import NOISE, Observer, Settings, Wording
from experiments.designs.images.sharing import Sharing
from experiments.designs.images.tasks import MASK, MISSED, Tasks
from experiments.designs.images.versions import contents
from experiments.designs.images.versions.answer_keys import RowKeys, corrected_layouts
from stimuli.errors import StimulusError

if TYPE_CHECKING:
    from PIL.Image import Image

    from analysis.report.report import Report
    from stimuli.vector.charts import Chart

_PROCEDURES = {
    "trials": "Each row of the table was shown",
    "constant-stimuli": "By the method of constant stimuli, each row of the table was shown",
    "staircase": "Each condition had a weighted up-down staircase of {trials} trials from its easiest level",
    "limits": "By the method of limits, each condition ran from near each end until the answer changed",
    "adjustment": "By the method of adjustment, each condition was set from near each end of its levels",
    "magnitude-estimation": "By magnitude estimation, each row of the table was given a number",
}


def _span(times: set[float]) -> str:
    return " to ".join(f"{ms:,g}" for ms in sorted({min(times), max(times)}))


_RESPONSES = {
    "slider": "Participants answered with a slider.",
    "point": "Participants answered by clicking on the image.",
    "draw": "Participants answered by drawing a line on the image.",
    "arrange": "Participants answered by arranging the row's images in a square.",
    "page": "Participants answered in an interactive page.",
}


class Images(Experiment, Counterbalanced, ReadsFolder, Decidable):
    """Answer a question about each of your own pictures, charts or interactive pages."""

    name = "images"
    title = "Judgements of images"
    break_every = 100
    finishers_only = True
    starter: ClassVar = {
        "folder": samples.FOLDER,
        "table": samples.TRIALS,
        "options": ["A", "B"],
    }
    demo: ClassVar = {"fixation_ms": 300, "exposure_ms": 1500, "mask": NOISE}
    settings: Settings
    wording: Wording
    observer: Observer
    answer_keys = RowKeys
    corrected_keys: Mapping[str, Key] = {}
    """The keys that score some rows in place of the table's, by row number."""

    @classmethod
    def inputs(cls, settings: Settings) -> Iterable[str]:
        return settings.folder, settings.table

    @classmethod
    def starter_files(cls, folder: Path) -> Iterable[Path]:
        return list(samples.write_samples(folder))

    def stimuli(self) -> Sequence[Stimulus]:
        return self._stimuli

    @cached_property
    def _stimuli(self) -> list[Stimulus]:
        try:
            return list(self._read())
        except StimulusError as error:
            raise StudyError(f"{self.settings.folder}: {error}") from None

    def _read(self) -> Iterator[Stimulus]:
        from experiments.designs.images.charts import Charts, is_chart
        from experiments.designs.images.folder import Folder
        from experiments.designs.images.table import read_entries
        from stimuli.pictures import doubts, inspect

        s = self.settings
        ours = {*COLUMNS, *(column.name for column in marking_columns(s))}
        for place, question in enumerate(s.questions):
            # The scored question may be called response, which it fills anyway.
            if question.name in ours and (place, question.name, s.response) != (0, "response", "form"):
                raise StudyError(f"questions[{place + 1}].name: '{question.name}' is in use. Choose another.")
        folder = Folder(self.files[s.folder], s.folder)
        taken = {*RESERVED, *ours, *(name for question in s.questions for name in question.columns)}
        taken |= {name.lower() for name in pages.field_columns(s, list(COLUMNS)).values()}
        entries = self._sharing.grouped(
            read_entries(self.files[s.table], folder, self._sharing.settings, taken)
        )
        try:
            Layout(entries, s).check()
            if silent := [entry for entry in entries if not (entry.prompt or self.wording.prompt.strip())]:
                raise StudyError(
                    f"row {silent[0].number + 1} under the header has no question. Set prompt under "
                    "[blocks.wording], or fill the table's column prompt."
                )
        except StudyError as error:
            raise StudyError(f"{self.files[s.table].name}: {error}") from None
        rows: dict[str, list[Entry]] = {name: [] for entry in entries for name in entry.images}
        for entry in entries:
            rows[entry.images[0]].append(entry)
        files = {name: file_of(name) for name in rows}
        files |= {f"/tutorial{page}": folder.find(name) for page, name in enumerate(s.tutorial)}
        if s.mask and s.mask != NOISE:
            files[MASK] = folder.find(s.mask)
        charts = Charts(self.files[s.folder], folder.paths, entries)
        lengths = {name: n for e in entries for name, n in zip(e.images, e.lengths, strict=False) if n > 1}
        unsure: list[str] = []
        for name, file in files.items():
            path, shown_in = folder.paths[file], [entry.stored() for entry in rows.get(name, [])]
            if name in rows and pages.is_page(name):
                data = {"page_size": s.page_size, "folder": str(self.files[s.folder])}
                yield Stimulus(name, {"file": file, "rows": shown_in}, data)
                continue
            if is_chart(file):
                yield Stimulus(name, {"file": file, "rows": shown_in}, charts.data(name, file))
                continue
            values = {"file": file, "pixels": inspect(path, name in lengths), "rows": shown_in}
            # A built study's folder is named by its content, so a changed picture is drawn again.
            source = {"path": str(path), "managed": True}
            unsure += doubts(path)
            if name not in lengths:
                yield Stimulus(name, values, source)
            for frame in range(lengths.get(name, 0)):
                own = {**values, "rows": [] if frame else shown_in}
                yield Stimulus(frame_id(name, frame), own, {**source, "frame": frame})
        self._warnings, self._refusal = [*charts.warnings, *unsure], charts.refusal
        if s.mask == NOISE:
            name = next(e for e in entries if e.role == "main").images[0]
            file = files[name]
            size = (
                charts.pixels(name, file)
                if is_chart(file)
                else pages.stand_in(s.page_size).size
                if pages.is_page(file)
                else inspect(folder.paths[file], animated=True)
            )
            yield Stimulus(MASK, {"pixels": size, "rows": []}, {"seed": self.seed})

    def size_groups(self) -> Iterable[Iterable[str]]:
        """The rows with a right answer or a level are one group, since sizes can be compared between trials.

        Any other row's pictures are a group too: its right answer may be known only to the researcher.
        """
        keyed: set[str] = set()
        for entry in self._layout.entries:
            shown = {name for row in (entry.images, *entry.frames(entry.images)) for name in row}
            if entry.answer or entry.level is not None:
                keyed |= shown
            elif entry.on_screen > 1:
                yield shown
        yield keyed

    def check_warnings(self) -> Iterable[str]:
        self.stimuli()
        if self._refusal:
            raise StudyError(f"{self.settings.folder}: {self._refusal}")
        uneven = self._layout.uneven_sample()
        return [
            *self._warnings,
            *pages.giveaways(self._layout.entries),
            *self._sharing.warnings(self._layout),
            *([uneven] if uneven else []),
        ]

    def own_pages(self) -> dict[str, OwnPage]:
        folder = self.files[self.settings.folder]
        return {
            entry.images[0]: OwnPage(folder, file_of(entry.images[0]), pages.params_of(entry))
            for entry in self._layout.entries
            if pages.is_page(entry.images[0])
        }

    def sheet_rows(self) -> Iterator[tuple[Sequence[str], Row]]:
        for entry in self._layout.entries:
            yield entry.images, described(entry, self.settings, self.wording.prompt)
        for name, values in self.catalog.items():
            if name.startswith("/"):
                yield [name], {"shown as": name.strip("/0123456789"), "image": values.get("file", NOISE)}

    @classmethod
    def draw(cls, stimulus: Stimulus) -> "Image | Chart":
        from experiments.designs.images.charts import chart_of
        from stimuli.pictures import load, noise

        if "page_size" in stimulus.data:
            return pages.stand_in(stimulus.data["page_size"])
        if "chart" in stimulus.data:
            return chart_of(stimulus.data)
        if "path" in stimulus.data:
            return load(Path(stimulus.data["path"]), stimulus.data.get("frame"))
        return noise(stimulus.values["pixels"], seeded(stimulus.data["seed"], "mask"))

    @cached_property
    def entries(self) -> list[Entry]:
        rows = (Entry(**row) for values in self.catalog.values() for row in values["rows"])
        return sorted(rows, key=lambda entry: entry.number)

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self.entries, self.settings, self.seed)

    @cached_property
    def _sharing(self) -> Sharing:
        return Sharing(self.settings, self.study_factors)

    @cached_property
    def _method(self) -> Listed:
        return self._method_of(self._layout)

    def _method_of(self, layout: Layout) -> Listed:
        return METHODS[self.settings.method](layout, Tasks(layout.settings, self.wording))

    @cached_property
    def _correcting(self) -> dict[int, Listed]:
        """What scores each row that has a corrected key."""
        layouts = corrected_layouts(self._layout, self.corrected_keys)
        methods = [(rows, self._method_of(layout)) for rows, layout in layouts]
        return {row: method for rows, method in methods for row in rows}

    def codebook(self) -> Sequence[Column]:
        s, entries = self.settings, self._layout.entries
        asked = [column for column in question_columns(s.questions) if column.name not in COLUMNS]
        own = [Column(name, "string", "A column of the researcher's table.") for name in entries[0].extra]
        methods = dict.fromkeys([self._method, *self._correcting.values()])
        filled = dict.fromkeys(column for method in methods for column in columns_for(method.layout))
        return [*filled, *asked, *own, *pages.page_columns(entries, s, list(COLUMNS))]

    @cached_property
    def _column_names(self) -> list[str]:
        return [column.name for column in self.codebook()]

    def cells(self) -> Sequence[str]:
        return [cell.name for cell in self._layout.cells]

    def cell_levels(self, factor: str) -> Sequence[str] | None:
        return self._sharing.levels(self._layout, factor)

    def aspects(self) -> Iterable[Aspect]:
        return contents.aspects(self._layout, self._sharing.factors(self._layout))

    def continuing(
        self, stimuli: Sequence[Stimulus], earlier: Callable[[], Experiment | None]
    ) -> Sequence[Stimulus]:
        if self.settings.sample and isinstance(before := earlier(), Images) and before.settings.sample:
            return contents.dealt_as_before(stimuli, self._layout, before._layout)
        return stimuli

    def files_used(self) -> Iterable[Path]:
        return contents.files_used(self.files[self.settings.folder], self.stimuli())

    def files_judged(self) -> Iterable[tuple[Path, str]]:
        return contents.files_judged(self.files[self.settings.folder], self._layout)

    def adaptive_length(self) -> int | None:
        return self._length if self._method.adaptive else None

    @cached_property
    def _length(self) -> int:
        return self._method.length()

    def plan(self, person: Person) -> Sequence[Item]:
        s = self.settings
        tutorial = [Page(self.wording.tutorial, [f"/tutorial{page}"]) for page in range(len(s.tutorial))]
        return [*tutorial, *([Calibration()] if s.degrees else []), *self._method.plan(person)]

    def adapt(self, person: Person, history: Sequence[Answered]) -> Sequence[Item]:
        return self._method.adapt(person, history[-1])

    def score(self, trial: Trial, answer: Answer) -> Row:
        row = self._correcting.get(trial.hidden["row"], self._method).score(trial, answer)
        return {name: row.get(name) for name in self._column_names}

    def missed(self, trial: Trial) -> Row:
        return self.score(trial, MISSED)

    def feedback(self, trial: Trial, answer: Answer) -> Feedback:
        method = self._correcting.get(row := trial.hidden["row"], self._method)
        return method.tasks.feedback(method.layout.entries[row], trial, answer)

    def observe(self, trial: Trial, who: Simulant) -> Answer:
        return Viewer(self._layout, self.observer, trial, who, {}).answer()

    def observe_decided(self, trial: Trial, who: Simulant, decided: Decided) -> Answer:
        return Viewer(self._layout, self.observer, trial, who, decided).answer()

    def variables(self) -> Mapping[str, Variable]:
        return variables.variables(self._layout, self.observer)[0]

    def unplanned_models(self) -> Mapping[str, Variable]:
        return variables.variables(self._layout, self.observer)[1]

    def situations(self) -> Mapping[int, Situation]:
        return variables.situations(self._layout)

    def situation_of(self, trial: Trial) -> int:
        return int(trial.hidden["row"])

    def variation(self, keys: str) -> Variation:
        return variables.variation(self._layout, self.observer, keys)

    def methods(self) -> str:
        s, layout = self.settings, self._layout
        varied = {(True, False): "between", (False, True): "within", (True, True): "between and within"}.get(
            (len(layout.groups) > 1, len(layout.rows) > len(layout.groups))
        )
        orders = {
            "shuffled": "in a random order",
            "blocked": "in blocks of one condition, ordered by a Latin square",
            "table": "in the table's order",
        }
        practice, checks = (len(layout.aside(layout.cells[0], role)) for role in ("practice", "check"))
        times = {1: "once", 2: "twice"}.get(s.repeats, f"{s.repeats} times")
        exposures = sorted(
            {e.exposure_ms or s.exposure_ms or 0 for e in layout.entries if e.role == "main"} - {0}
        )
        frames = {ms for entry in layout.entries for ms in entry.frame_ms}
        limits = {e.time_limit_ms or s.time_limit_ms or 0 for e in layout.entries} - {0}
        procedure = _PROCEDURES[s.method].format(trials=s.staircase_trials)
        if s.sample:
            procedure = f"A sample of {s.sample} of the table's rows was shown to each participant"
        sentences = (
            varied and f"The conditions ({', '.join(layout.rows)}) varied {varied} participants.",
            f"{procedure}, {times}, {orders[s.order]}.",
            self._method.details(),
            s.sample and f"The samples were {layout.samples:,} lists, each balanced over the conditions.",
            *(describe_slider(question) for question in s.questions if question.type == "slider"),
            _RESPONSES.get(s.response),
            s.point and s.point.blur and "The image was blurred, but for a circle around the latest click.",
            s.once_per_item and "A participant saw each item in one condition only, by a Latin square.",
            (practice or checks) and f"Practice trials: {practice}. Attention checks: {checks}.",
            s.degrees and f"On a calibrated screen each image was {s.degrees:g}° wide.",
            s.fixation_ms and f"A fixation cross came first, for {s.fixation_ms:g} ms.",
            exposures and f"The exposure was set to {', '.join(f'{ms:g}' for ms in exposures)} ms.",
            s.mask and f"A mask followed for {s.mask_ms:g} ms.",
            frames
            and f"Animations played {'in a loop' if s.loop else 'once'}, at {_span(frames)} ms a frame.",
            limits and f"The time limit of a trial was {_span(limits)} ms.",
        )
        return " ".join(sentence for sentence in sentences if isinstance(sentence, str))

    @classmethod
    def analyze(cls, report: "Report") -> None:
        from analysis.designs.images.keys import leave_out_earlier_keys
        from analysis.designs.images.report import analyze
        from experiments.designs.images.stating import known_columns, stated

        leave_out_earlier_keys(report)
        blocks = {number: stated(block) for number, block in report.experiments.items()}
        analyze(report, blocks, known_columns(report.experiments.values(), report.trials.columns))
