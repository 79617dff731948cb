"""Lineups of the researcher's own data, in competing plot designs (VanderPlas 2015, 1.3.3.2 and 4.2.1)."""

import logging
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from analysis.errors import DataError
from analysis.plurals import counted, plural
from experiments.core.aspects import Counterbalanced
from experiments.core.errors import StudyError
from experiments.core.interface import Column, Experiment, Person, Row, Simulant, Stimulus, seeded
from experiments.core.trial import Item, Trial
from experiments.core.widget import Answer
from experiments.designs.lineup.settings import NULLS, Observer, Settings, Wording
from experiments.responses.pick.widget import Pick
from experiments.trials.methods.lineup import ANSWER_COLUMNS, pick
from stimuli.lineup.layout import Layout

if TYPE_CHECKING:
    import pandas as pd

    from experiments.designs.lineup.table import Source

SAMPLE = "lineup-simulated.csv"
MAX_DATA_SETS = 50
MAX_POINTS = 10_000_000
"""The most points that all of a block's pictures may hold together."""
_SHOWN = (
    Column("dataset", "string", "The data set: its value of the `by` column, or else the table's name."),
    Column("lineup", "string", "The set of panels, which every plot design shows alike."),
    Column("plot", "string", "The plot design."),
    Column("panels", "integer", "The number of panels."),
    Column("target_panel", "integer", "The panel that holds the real data; empty in a Rorschach lineup."),
)


class Lineup(Experiment, Counterbalanced):
    """Find the plot of your own data among decoys, to test whether its pattern is visible."""

    name = "lineup"
    title = "Visual inference with lineups"
    condition_column, item_column = "plot", "dataset"
    label_columns = ("dataset", "lineup", "plot")
    columns = (
        *_SHOWN,
        *ANSWER_COLUMNS,
        Column("correct", "boolean", "Whether the real data were picked; empty in a Rorschach lineup."),
    )
    starter: ClassVar = {
        "table": SAMPLE,
        "x": "treatment",
        "y": "score",
        "null": "permute",
        "plots": ["box", "density"],
    }
    demo: ClassVar = {"by": "site", "replicates": 1}
    settings: Settings
    wording: Wording
    observer: Observer

    @classmethod
    def inputs(cls, settings: Settings) -> list[str]:
        return [settings.table] if settings.null in NULLS else [settings.table, settings.null]

    @classmethod
    def starter_files(cls, folder: Path) -> list[Path]:
        file, rng = folder / SAMPLE, seeded("sample")
        if file.exists():
            return []
        rows = [
            f"{site},{treatment},{score:.1f}\n"
            for site, effect in (("north", 10), ("east", 8), ("south", 5), ("west", 0))
            for treatment, mean in (("control", 50), ("treated", 50 + effect))
            for score in rng.normal(mean, 10, 30)
        ]
        file.write_text("site,treatment,score\n" + "".join(rows), encoding="utf-8")
        return [file]

    def stimuli(self) -> list[Stimulus]:
        from experiments.designs.lineup.table import Source

        s = self.settings
        try:
            source = Source(s, self.files[s.table], self.files.get(s.null, Path()), s.by)
            for remark in source.remarks:
                logging.getLogger("perceptlab.tables").warning("%s: %s", s.table, remark)
            return list(self._pictures(source))
        except DataError as error:
            raise StudyError(f"lineup of {s.table}: {error}") from None

    def _data_sets(self, data: "pd.DataFrame") -> list[tuple[str, "pd.DataFrame"]]:
        from analysis.reading.columns import coerce, find_column

        if self.settings.by is None or data.empty:
            return [(Path(self.settings.table).stem, data)]
        by = find_column(data, self.settings.by)
        if (count := data[by].nunique()) > MAX_DATA_SETS:
            raise DataError(f"by: '{by}' makes {count:,} data sets, and the limit is {MAX_DATA_SETS}.")
        return list(data.groupby(coerce(data[by], "text", by)))

    def _pictures(self, source: "Source") -> Iterator[Stimulus]:
        from experiments.designs.lineup.protocol import lineup, rorschach

        s, real = self.settings, self._data_sets(source.data)
        plots = s.plots or (source.usual_plot,)
        slots = real + [real[index % len(real)] for index in range(s.rorschach)]
        points = sum(len(data) for _, data in slots) * s.panels * s.replicates * len(plots)
        if points > MAX_POINTS:
            raise DataError(
                f"the pictures would hold {points:,} points, and the limit is {MAX_POINTS:,}. Use fewer "
                "rows, plots or replicates."
            )
        for (slot, (name, data)), replicate in product(enumerate(slots, 1), range(1, s.replicates + 1)):
            make = lineup if slot <= len(real) else rorschach
            seed = int(seeded(self.seed, "lineup", slot, replicate).integers(2**62))
            try:
                made = make(source.null, data, panels=s.panels, seed=seed)
                drawn = [source.panels(made, plot) for plot in plots]
            except DataError as error:
                raise DataError(f"where {s.by} is {name}: {error}" if s.by else str(error)) from None
            values = {"dataset": name, "lineup": f"{slot}-{replicate}", "panels": s.panels}
            values |= {"target_panel": made.target, "rows": len(data), "missing": source.left_out}
            for design, (plot, panels) in enumerate(zip(plots, drawn, strict=True), 1):
                yield Stimulus(f"{slot}-{replicate}-{design}", {**values, "plot": plot}, {"panels": panels})

    @classmethod
    def draw(cls, stimulus: Stimulus) -> object:
        from stimuli.canvas import to_palette
        from stimuli.lineup.plots import plot_sheet

        return to_palette(plot_sheet(stimulus.data["panels"], stimulus.values["plot"]).image())

    @cached_property
    def _designs(self) -> int:
        return len(self.settings.plots) or 1

    @cached_property
    def _response(self) -> Pick:
        return pick(Layout(self.settings.panels), self.wording, multiple=False)

    def cells(self) -> Sequence[str]:
        return [f"list-{cell + 1}" for cell in range(self._designs * self.settings.replicates)]

    def plan(self, person: Person) -> Sequence[Item]:
        """Each data set once, since whoever has seen the real data would know it again. Designs rotate."""
        replicate, shift = divmod(person.cell, self._designs)
        trials = []
        for slot in person.rng("order").permutation(len(self.catalog) // len(self.cells())):
            image = f"{slot + 1}-{replicate + 1}-{(slot + shift) % self._designs + 1}"
            hidden = {column.name: self.catalog[image][column.name] for column in _SHOWN}
            trials.append(Trial(self.wording.prompt, self._response, [image], hidden, layout="beside"))
        return trials

    def score(self, trial: Trial, answer: Answer) -> Row:
        target = trial.hidden["target_panel"]
        correct = None if target is None else target in answer.value
        return {**trial.hidden, "chosen": answer.value, **answer.fields, "correct": correct}

    def observe(self, trial: Trial, who: Simulant) -> Answer:
        o, hidden, rng, plots = self.observer, trial.hidden, who.rng, self.settings.plots
        chance = o.detection[min(plots.index(hidden["plot"]) if plots else 0, len(o.detection) - 1)]
        # A single data set is not a sample of many, so `detection` applies to it exactly.
        item_sd, effect_sd = (o.item_sd, o.item_effect_sd) if self.settings.by else (0, 0)
        offset = who.offset(hidden["dataset"], hidden["plot"], item_sd, effect_sd, o.participant_effect_sd)
        lifted = chance * math.exp(o.sd_participant * who.trait("eye") + offset)
        seen = hidden["target_panel"] is not None and rng.random() < lifted / (lifted + 1 - chance)
        # Everyone who sees these panels is drawn to the same ones, the target as likely as any.
        appeal = seeded(who.study, "appeal", hidden["lineup"]).dirichlet([o.alpha] * hidden["panels"])
        chosen = hidden["target_panel"] if seen else 1 + int(rng.choice(len(appeal), p=appeal))
        fields = {
            "reason": "simulated: " + ("it stands out" if seen else "a guess"),
            "confidence": 1 + int(rng.binomial(4, 0.75 if seen else 0.3)),
        }
        return Answer([chosen], fields, rng.lognormal(math.log(1000 * o.seconds), 0.45))

    def methods(self) -> str:
        s, pictures = self.settings, list(self.catalog.values())
        rows = {picture["dataset"]: picture["rows"] for picture in pictures}
        plots = ", ".join(dict.fromkeys(picture["plot"] for picture in pictures))
        split = f", split by {s.by} into {len(rows)} data sets" if s.by else ""
        nulls = f"Each data set was hidden among {s.replicates} different sets of nulls."
        rorschach = f"Each also judged {counted(s.rorschach, 'Rorschach lineup')} of nulls only."
        sentences = [
            f"Lineups of {s.panels} panels showed {f'{s.y} against {s.x}' if s.y else s.x} in "
            f"{sum(rows.values()):,} rows of {s.table}{split}.",
            pictures[0]["missing"],
            f"Null panels were made by {_null_in_words(s)}.",
            nulls if s.replicates > 1 else "",
            f"The plot {plural(self._designs, 'design was', 'designs were')} {plots}.",
            "Each participant judged each data set once, in random order, and picked one panel; designs and "
            "sets of nulls were counterbalanced.",
            rorschach if s.rorschach else "",
        ]
        return " ".join(filter(None, sentences))


def _null_in_words(settings: Settings) -> str:
    values = settings.y or settings.x
    if settings.null == "permute":
        return f"permuting {settings.permute or values}"
    if settings.null == "distribution":
        return f"sampling from a fitted {settings.distribution} distribution"
    if settings.null == "residuals":
        how = "rotating" if settings.residuals == "rotate" else "a parametric bootstrap of"
        predictors = ", ".join([settings.x, *settings.covariates])
        return f"{how} the residuals of a linear model of {values} on {predictors}; panels showed residuals"
    return f"the function in {settings.null}"
