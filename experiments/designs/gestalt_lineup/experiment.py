"""Two-target lineups: do aesthetics draw the eye to clusters or to a trend? (VanderPlas 2015, ch. 5)"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from experiments.core.aspects import Counterbalanced
from experiments.core.interface import Column, Experiment, Person, Row, Simulant, Stimulus, seeded
from experiments.core.trial import Examples, Feedback, Item, Page, Trial
from experiments.core.widget import Answer
from experiments.designs.gestalt_lineup.settings import Observer, Settings, Wording
from experiments.responses.pick.widget import Pick
from experiments.trials.methods.lineup import ANSWER_COLUMNS, pick, shuffled_panels
from experiments.trials.ordering import covering_lists
from experiments.trials.practice import as_practice, right_or_wrong
from stimuli.lineup.layout import Layout

if TYPE_CHECKING:
    from stimuli.gestalt import DataSet
    from stimuli.lineup.sheet import Sheet

WIDTH = 820
"""A lineup's width in CSS pixels. It makes each panel nearly square, so that a round cluster looks round."""
EXAMPLE_NULL_SD, EXAMPLE_TARGET_SD = 0.45, 0.12
"""An example's target is far tighter than its nulls: it teaches the task, and fails nobody who tries."""

DEMOGRAPHICS = (
    ("age", "How old are you?", ("18–25", "26–30", "31–35", "36–40", "41–50", "51–60", "Over 60")),
    ("gender", "What is your gender?", ("Woman", "Man", "Another gender")),
    (
        "education",
        "What is the highest level of education that you have reached?",
        ("Secondary school or less", "Some university", "Undergraduate degree", "Graduate degree"),
    ),
)


class GestaltLineup(Experiment, Counterbalanced):
    """Pick the odd scatter plot out, to see whether its styling favours clusters or trends."""

    name = "gestalt-lineup"
    title = "Clusters or trend: two-target lineups"
    condition_column, item_column = "aesthetic", "dataset"
    padded_by = "aesthetic"
    columns = (
        Column("dataset", "integer", "The data set, which every aesthetic shows alike."),
        Column("k", "integer", "The number of clusters."),
        Column("sd_trend", "number", "The scatter about the trend line."),
        Column("sd_cluster", "number", "The scatter about the cluster centres."),
        Column("aesthetic", "string", "The features drawn, joined by +."),
        Column("trend_panel", "integer", "The panel that holds the trend target."),
        Column("cluster_panel", "integer", "The panel that holds the cluster target."),
        *ANSWER_COLUMNS,
        Column("correct", "boolean", "Whether either target was among the panels picked."),
    )
    demo: ClassVar = {
        "k": [3],
        "sd_trend": [0.25, 0.35],
        "sd_cluster": {"3": [0.25, 0.3, 0.35]},
        "replicates": 1,
        "aesthetics": ["plain", "trend+error", "color+shape+ellipse", "color+ellipse+trend+error"],
        "percentiles": [0, 100],
        "examples": 4,
        "examples_needed": 1,
    }
    followed_by = (
        {
            "experiment": "form",
            "settings": {
                "questions": [
                    {"name": name, "text": text, "options": [*options, "Prefer not to say"]}
                    for name, text, options in DEMOGRAPHICS
                ]
            },
        },
    )
    settings: Settings
    wording: Wording
    observer: Observer

    @cached_property
    def _data_sets(self) -> list[dict[str, Any]]:
        """Each data set's columns, in order of difficulty. Planning needs these, and not the points."""
        s = self.settings
        levels = range(len(s.sd_cluster[s.k[0]]))
        made = []
        for number, (sd, level, k, _) in enumerate(product(s.sd_trend, levels, s.k, range(s.replicates)), 1):
            trend, cluster, *_rest = shuffled_panels(s.panels, self.seed, number)
            spreads = {"sd_trend": sd, "sd_cluster": s.sd_cluster[k][level]}
            made.append(
                {"dataset": number, "k": k, **spreads, "trend_panel": trend, "cluster_panel": cluster}
            )
        return made

    @cached_property
    def _lists(self) -> list[list[int]]:
        s = self.settings
        return covering_lists(
            s.difficulties, len(s.k) * s.replicates, len(s.aesthetics), seeded(self.seed, "lists")
        )

    @cached_property
    def _response(self) -> Pick:
        return pick(Layout(self.settings.panels, WIDTH), self.wording, multiple=True)

    def _example_panel(self, index: int) -> int:
        return shuffled_panels(self.settings.panels, self.seed, "example", index)[0]

    def stimuli(self) -> Iterator[Stimulus]:
        from stimuli.gestalt import Model, data_set

        s = self.settings
        for values in self._data_sets:
            k, trend, cluster = values["k"], values["trend_panel"], values["cluster_panel"]
            model = Model(k, k * s.points_per_cluster, values["sd_trend"], values["sd_cluster"], s.mixture)
            rng = seeded(self.seed, "data", values["dataset"])
            made = data_set(model, rng, s.panels, trend, cluster, s.percentiles, s.even_groups)
            nulls = np.delete(made.strengths, [trend - 1, cluster - 1], axis=0).max(axis=0)
            strengths = {
                "trend_r2": made.strengths[trend - 1, 0],
                "cluster_c2": made.strengths[cluster - 1, 1],
                "null_max_r2": nulls[0],
                "null_max_c2": nulls[1],
            }
            values = values | {name: round(float(value), 4) for name, value in strengths.items()}
            data = self._drawing(made, k)
            for aesthetic in s.aesthetics:
                yield Stimulus(f"{values['dataset']}-{aesthetic}", values | {"aesthetic": aesthetic}, data)
        k = s.k[0]
        null, target = (
            Model(k, k * s.points_per_cluster, sd, sd) for sd in (EXAMPLE_NULL_SD, EXAMPLE_TARGET_SD)
        )
        for index in range(s.examples):
            panel, rng = self._example_panel(index), seeded(self.seed, "example", index)
            at_trend, at_cluster = (None, panel) if index % 2 else (panel, None)
            made = data_set(null, rng, s.panels, at_trend, at_cluster, (0, 100), target=target)
            values = {"k": k, "aesthetic": "plain", "trend_panel": at_trend, "cluster_panel": at_cluster}
            yield Stimulus(f"example-{index + 1}", values, self._drawing(made, k))

    def _drawing(self, made: "DataSet", k: int) -> dict[str, Any]:
        look = {"colors": self.settings.palette[k], "shapes": self.settings.shapes[k]}
        return {"points": made.points.round(3).tolist(), "groups": made.groups.tolist(), **look}

    @staticmethod
    def sheet(stimulus: Stimulus) -> "Sheet":
        from stimuli.gestalt import gestalt_sheet

        data = stimulus.data
        panels = list(zip(np.asarray(data["points"]), np.asarray(data["groups"]), strict=True))
        layout = Layout(len(panels), WIDTH)
        return gestalt_sheet(panels, stimulus.values["aesthetic"], data["colors"], data["shapes"], layout)

    @classmethod
    def draw(cls, stimulus: Stimulus) -> object:
        from stimuli.canvas import to_palette

        return to_palette(cls.sheet(stimulus).image())

    def cells(self) -> Sequence[str]:
        return [f"list-{values['dataset']}" for values in self._data_sets]

    def examples(self, person: Person) -> Examples | None:
        s, prompt, response = self.settings, self.wording.prompt, Pick(self._response.panels)
        if not s.examples:
            return None
        # Trend and clusters take turns, from a random start: the examples should prime neither.
        order = np.roll(np.arange(s.examples), person.rng("examples").integers(s.examples)).tolist()
        trials = as_practice(
            Trial(
                prompt,
                response,
                [f"example-{n + 1}"],
                {"example_panel": self._example_panel(n)},
                layout="beside",
            )
            for n in order
        )
        intro = Page(self.wording.examples.replace("{needed}", str(s.examples_needed)))
        return Examples(intro, trials, s.examples_needed)

    def feedback(self, trial: Trial, answer: Answer) -> Feedback:
        words, panel = self.wording, trial.hidden["example_panel"]
        return right_or_wrong(answer.value == [panel], words.right, words.wrong, [panel], panel=panel)

    def plan(self, person: Person) -> Sequence[Item]:
        trials: list[Trial] = []
        for index in person.rng("order").permutation(len(self.settings.aesthetics)):
            values = self._data_sets[self._lists[person.cell][index]]
            aesthetic = self.settings.aesthetics[index]
            hidden = {**values, "aesthetic": aesthetic, "first": not trials}
            image = f"{values['dataset']}-{aesthetic}"
            trials.append(Trial(self.wording.prompt, self._response, [image], hidden, layout="beside"))
        return trials

    def score(self, trial: Trial, answer: Answer) -> Row:
        row = {name: value for name, value in trial.hidden.items() if name != "first"}
        found = row["trend_panel"] in answer.value or row["cluster_panel"] in answer.value
        return {**row, "chosen": answer.value, **answer.fields, "correct": found}

    def observe(self, trial: Trial, who: Simulant) -> Answer:
        o, hidden, rng = self.observer, trial.hidden, who.rng
        if "example_panel" in hidden:
            return Answer([hidden["example_panel"]], rt_ms=rng.lognormal(9, 0.4))
        trend, cluster, aesthetic = hidden["trend_panel"], hidden["cluster_panel"], hidden["aesthetic"]
        odds = o.intercept + o.effects.get(aesthetic, 0) + o.sd_participant * who.trait("clusters")
        odds += who.offset(
            hidden["dataset"], aesthetic, o.sd_dataset, o.item_effect_sd, o.participant_effect_sd
        )
        found = rng.random() < o.found
        if not found:
            nulls = [n for n in range(1, self.settings.panels + 1) if n not in (trend, cluster)]
            chosen, reason = [nulls[rng.integers(len(nulls))]], "an outlier"
        elif rng.logistic() < odds:
            chosen = sorted([cluster, trend]) if rng.random() < o.both else [cluster]
            reason = "separate groups"
        else:
            chosen, reason = [trend], "a straight line"
        features = 0 if aesthetic == "plain" else aesthetic.count("+") + 1
        slower = o.first_trial * hidden["first"] + o.time_per_feature * features + 0.45 * who.trait("pace")
        slower += who.offset(hidden["dataset"], aesthetic, o.time_item_sd, o.time_item_effect_sd, 0, "time")
        fields = {
            "reason": f"simulated: {reason}",
            "confidence": 1 + int(rng.binomial(4, 0.7 if found else 0.55)),
        }
        return Answer(chosen, fields, rng.lognormal(math.log(1000 * o.seconds) + slower, 0.45))

    def methods(self) -> str:
        s = self.settings

        def listed(values: Sequence[float]) -> str:
            return ", ".join(f"{value:g}" for value in values)

        clusters = "; ".join(f"{listed(s.sd_cluster[k])} for K = {k}" for k in s.k)
        groups = (
            "resized to be as even as the cluster target's"
            if s.even_groups
            else "left as uneven as they fell"
        )
        screening = (
            f" Before consent, participants had to solve {s.examples_needed} of at most {s.examples} "
            "single-target examples."
        )
        return (
            f"Each lineup had {s.panels} scatter plots of {s.points_per_cluster} × K points: one with a "
            f"linear trend (SD {listed(s.sd_trend)}), one with K clusters (SD {clusters}), and "
            f"{s.panels - 2} mixtures of the two (λ = {s.mixture:g}), after VanderPlas (2015, chapter 5). "
            f"The {len(self._data_sets)} data sets had trend and cluster strengths between percentiles "
            f"{s.percentiles[0]:g} and {s.percentiles[1]:g} of their simulated distributions. Groups came "
            f"from complete-linkage clustering, {groups}. Each participant judged {len(s.aesthetics)} "
            f"different data sets in random order, one in each aesthetic ({', '.join(s.aesthetics)}), and "
            f"picked one or more panels. {len(self._data_sets)} counterbalanced lists covered each picture "
            "once."
        ) + (screening if s.examples else "")
