"""Do gridlines reduce the sine illusion in line charts? (Knittel et al. 2024)"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import islice, product
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from analysis.plurals import counted
from experiments.core.aspects import Aspect, Counterbalanced, lists_of
from experiments.core.interface import (
    BlockWording,
    Column,
    Experiment,
    Person,
    Row,
    Simulant,
    Stimulus,
    seeded,
)
from experiments.core.section import Distinct, Section
from experiments.core.trial import Feedback, Item, Trial
from experiments.core.widget import Answer, Option
from experiments.responses.choice.widget import Choice
from experiments.trials.practice import as_practice, right_or_wrong
from stimuli.gridlines import geometry as geometry

CONDITIONS = tuple((look, mirrored) for mirrored in (False, True) for look in ("default", "dotted", "grid"))
POINTS = {"flat": "flatter", "steep": "steeper"}

Gap = Annotated[float, Field(ge=0.05, le=0.4)]
Slope = Annotated[float, Field(gt=0, le=3)]
Share = Annotated[float, Field(ge=0, le=2)]


class Settings(Section):
    trials: int | None = Field(None, ge=1, le=6000)
    """Charts for each participant, as a balanced sample. By default all of them, which takes an hour."""
    practice_trials: int = Field(1, ge=0, le=20)
    """Easy trials with feedback, before the others."""
    combinations: int = Field(273, ge=1, le=600)
    """Seeded combinations of the four slopes. Each makes one chart, of six images, for each of gaps_steep."""
    gap_flat: Gap = 0.1
    """The vertical gap at the flatter point, on a chart 1.75 wide and 2.25 high."""
    gaps_steep: Distinct[Gap] = Field((0.075, 0.1, 0.125, 0.15, 0.175, 0.2), min_length=1, max_length=10)
    """The vertical gaps at the steeper point."""
    slopes_flat: tuple[Slope, Slope] = (0.1, 0.75)
    """The least and greatest slope of either line at the flatter point. Beside a slopes_steep of your own,
    the default is [0.1, 0.5]."""
    slopes_steep: tuple[Slope, Slope] = (0.9, 1.55)
    """The least and greatest slope of either line at the steeper point."""
    keys: tuple[str, str] = ("f", "j")
    """The keys that answer Time 1 and Time 2: letters, digits, or "ArrowLeft" and "ArrowRight"."""

    @model_validator(mode="before")
    @classmethod
    def _leave_room(cls, given: Any) -> Any:
        if isinstance(given, dict) and "slopes_steep" in given:
            return {"slopes_flat": (0.1, 0.5), **given}
        return given

    @model_validator(mode="after")
    def _drawable(self) -> Self:
        for name in ("slopes_flat", "slopes_steep"):
            low, high = getattr(self, name)
            if high - low < 0.2 - 1e-9:
                raise ValueError(f"{name} must be [least, greatest], at least 0.2 apart")
        if self.slopes_flat[1] >= self.slopes_steep[0]:
            raise ValueError("slopes_steep must lie wholly above slopes_flat")
        if self.gaps_steep == (self.gap_flat,):
            raise ValueError("at least one of gaps_steep must differ from gap_flat")
        if (self.trials or 0) > self.charts:
            raise ValueError(f"trials is above the {self.charts} charts; lower it, or raise combinations")
        arrows = ("ArrowLeft", "ArrowRight", "ArrowUp", "ArrowDown")
        usable = {key.lower() for key in self.keys if key in arrows or (len(key) == 1 and key.isalnum())}
        if len(usable) < 2:
            raise ValueError('keys must be two different letters, digits or arrows, such as ["f", "j"]')
        geometry.check_design(self.slopes_flat, self.slopes_steep, self.gap_flat, self.gaps_steep)
        return self

    @property
    def charts(self) -> int:
        return self.combinations * len(self.gaps_steep)


class Wording(BlockWording):
    instructions: str = (
        "## When is the difference bigger?\n\n"
        "Each chart shows the revenue of two companies, as a red line and a blue line. Two times are marked "
        "under it.\n\n"
        "Choose the time at which the difference in revenue between the two companies **appears** bigger. "
        "Press the key shown on the button, or click the button.\n\n"
        "Be as accurate and as quick as you can. If the differences look the same, give your best guess. "
        "Please keep your browser's zoom at 100%. You may rest whenever a break is offered."
    )
    """Markdown shown before the first trial."""
    prompt: str = "At which time does the difference between the two lines appear bigger?"
    """The question above each chart."""
    time_1: str = Field("Time 1", min_length=1, max_length=16)
    """The left mark on the axis, and its button."""
    time_2: str = Field("Time 2", min_length=1, max_length=16)
    """The right mark on the axis, and its button."""
    right: str = "Correct: the difference is bigger at {time}."
    """Feedback on a right answer in practice."""
    wrong: str = "Not quite: the difference is bigger at {time}."
    """Feedback on a wrong answer in practice."""


class Observer(Section):
    proxy: Literal["triangle", "perpendicular"] = "triangle"
    """The distance that the illusion puts in place of the vertical gap."""
    illusion_default: Share = 0.7
    """Its weight on plain charts: 0 judges the true gap, 1 the proxy. Four equal weights are no effect."""
    illusion_dotted: Share = 0.9
    """The illusion's weight, from 0 to 1, in charts with dotted lines."""
    illusion_aligned: Share = 0.35
    """The illusion's weight, from 0 to 1, when gridlines pass through the two times."""
    illusion_offset: Share = 0.45
    """The illusion's weight, from 0 to 1, when the gridlines miss the two times."""
    illusion_sd: float = Field(0.1, ge=0, le=1)
    """How much the illusion's weight differs between participants."""
    noise: float = Field(0.3, ge=0.001, le=10)
    """The logistic scale of the error in the log ratio of the two gaps."""
    bias: float = Field(0.2, ge=-10, le=10)
    """Log odds in favour of Time 2. It makes mirrored charts harder."""
    item_sd: float = Field(0.7, ge=0, le=5)
    """The SD between charts of the log odds of choosing the steeper point."""
    item_effect_sd: float = Field(0.8, ge=0, le=5)
    """The SD of what each style adds to a chart's log odds, around the style's mean effect."""
    participant_effect_sd: float = Field(0.3, ge=0, le=5)
    """The standard deviation, between participants, of each style's effect on the log odds."""


class Gridlines(Experiment, Counterbalanced):
    """Compare the gaps between two lines, to see whether gridlines reduce the sine illusion."""

    name = "gridlines"
    title = "Gridlines and the sine illusion"
    break_every = 126
    demo: ClassVar = {"combinations": 6}
    condition_column, item_column = "style", "chart"
    label_columns = ("chart",)
    padded_by = "style"
    columns = (
        Column("chart", "integer", "The chart: one combination of slopes with one pair of gaps."),
        Column("style", "string", "default, dotted, or gridlines aligned with or offset from the times."),
        Column("mirrored", "boolean", "Whether the lines fell, which puts the steeper point at Time 1."),
        *(Column(f"gap_{p}", "number", f"The vertical gap at the {w} point.") for p, w in POINTS.items()),
        Column("ratio", "number", "gap_flat / gap_steep."),
        *(
            Column(f"slope_{line}_{p}", "number", f"The {line} line's slope at the {w} point, unmirrored.")
            for p, w in POINTS.items()
            for line in ("bottom", "top")
        ),
        Column("chosen", "string", "The point whose gap was judged larger: flat or steep."),
        Column("correct", "boolean", "Whether that gap was the larger; empty for equal gaps."),
        *(
            Column(f"{proxy}_{p}", "number", f"The {label} proxy at the {w} point.")
            for proxy, label in (("perpendicular", "perpendicular"), ("triangle", "equal-triangle"))
            for p, w in POINTS.items()
        ),
    )
    settings: Settings
    wording: Wording
    observer: Observer

    def stimuli(self) -> Iterable[Stimulus]:
        s = self.settings
        combinations = _slopes(self.seed, s.model_copy(update={"trials": None}))
        # Only the labels are read by draw, but both keys are part of the pictures' names.
        data = {"labels": [self.wording.time_1, self.wording.time_2], "reach": geometry.SHORT_REACH}
        for chart, (slopes, gap) in enumerate(product(combinations, s.gaps_steep)):
            values: Row = {"chart": chart + 1, "gap_flat": s.gap_flat, "gap_steep": gap}
            values |= {f"slope_{name}": slope for name, slope in slopes._asdict().items()}
            for condition in range(len(CONDITIONS)):
                shown = {"style": self._style(chart, condition), "mirrored": CONDITIONS[condition][1]}
                yield Stimulus(self._id(chart, condition), values | shown, data)

    @classmethod
    def draw(cls, stimulus: Stimulus) -> object:
        from stimuli.gridlines.drawing import draw_chart

        v = stimulus.values
        slopes = geometry.Slopes(*(v[f"slope_{name}"] for name in geometry.Slopes._fields))
        bottom, top = geometry.lines(slopes, v["gap_flat"], v["gap_steep"])
        return draw_chart(bottom, top, v["style"], v["mirrored"], tuple(stimulus.data["labels"]))

    def cells(self) -> Sequence[str]:
        """A Latin square of charts and conditions: six participants see every image once."""
        return [f"list {number + 1}" for number in range(len(CONDITIONS))]

    def aspects(self) -> Iterator[Aspect]:
        yield lists_of(self, [self._balanced(Person(cell, 0)) for cell in range(len(CONDITIONS))])

    def plan(self, person: Person) -> Sequence[Item]:
        s, prompt, rng = self.settings, self.wording.prompt, person.rng("order")
        easiest = max(range(len(s.gaps_steep)), key=lambda g: abs(math.log(s.gaps_steep[g] / s.gap_flat)))
        practice = [
            self._id(int(rng.integers(s.combinations)) * len(s.gaps_steep) + easiest, int(condition))
            for condition in rng.integers(len(CONDITIONS), size=s.practice_trials)
        ]
        sample = list(islice(self._balanced(person), s.trials or s.charts))
        trials = [Trial(prompt, self._choice, [sample[index]]) for index in rng.permutation(len(sample))]
        return as_practice(Trial(prompt, self._choice, [image]) for image in practice) + trials

    def score(self, trial: Trial, answer: Answer) -> Row:
        row = self._describe(trial)
        chosen = "steep" if answer.value == _steep_time(row) else "flat"
        larger = "steep" if row["ratio"] < 1 else "flat"
        return row | {"chosen": chosen, "correct": None if row["ratio"] == 1 else chosen == larger}

    def feedback(self, trial: Trial, answer: Answer) -> Feedback:
        correct = bool(self.score(trial, answer)["correct"])
        time = self.wording.time_1 if (answer.value == "1") == correct else self.wording.time_2
        return right_or_wrong(correct, self.wording.right, self.wording.wrong, time=time)

    def observe(self, trial: Trial, who: Simulant) -> Answer:
        row, true = self._describe(trial), self.observer
        gaps = -math.log(row["ratio"])
        proxies = math.log(row[f"{true.proxy}_steep"] / row[f"{true.proxy}_flat"])
        weight = getattr(true, f"illusion_{row['style']}") + true.illusion_sd * who.trait("illusion")
        for_steep = (gaps + weight * (proxies - gaps)) / true.noise
        spreads = true.item_sd, true.item_effect_sd, true.participant_effect_sd
        for_steep += who.offset(row["chart"], row["style"], *spreads, self.name)
        for_time_2 = (for_steep if _steep_time(row) == "2" else -for_steep) + true.bias
        rt_ms = 250 + who.rng.lognormal(7.3 + 0.25 * who.trait("speed"), 0.5)
        return Answer("2" if for_time_2 > who.rng.logistic() else "1", rt_ms=rt_ms)

    def methods(self) -> str:
        s = self.settings
        # A stored version's slopes may have been drawn by another rule, which this must not misreport.
        first = next(iter(self.stimuli()))
        by_this_rule = self.catalog.get(first.id) == first.values
        chosen = ", chosen so that the two proxies often disagree" if by_this_rule else ""
        return (
            f"Participants saw two lines with two times marked, and were asked “{self.wording.prompt}” "
            f"(Knittel et al. 2024). The gap was {s.gap_flat:g} at the flatter point and one of "
            f"{', '.join(f'{gap:g}' for gap in s.gaps_steep)} at the steeper, on a chart of 1.75 × 2.25 with "
            f"equal scales. {s.combinations} seeded combinations of the four slopes ({s.slopes_flat[0]:g} to "
            f"{s.slopes_flat[1]:g}, and {s.slopes_steep[0]:g} to {s.slopes_steep[1]:g}; these are "
            f"perceptlab's, as the paper lists none{chosen}) made {s.charts:,} charts. Each was drawn "
            "plain, dotted and with gridlines every 0.25, mirrored and not; half of the grids were aligned "
            f"with the two times. After {counted(s.practice_trials, 'practice trial')} with feedback, "
            f"each participant saw {s.trials or s.charts:,} different charts in random order, balanced over "
            "gap, style and mirroring."
        )

    @cached_property
    def _choice(self) -> Choice:
        first, second = self.settings.keys
        return Choice([Option("1", self.wording.time_1, first), Option("2", self.wording.time_2, second)])

    def _style(self, chart: int, condition: int) -> str:
        look, mirrored = CONDITIONS[condition]
        if look != "grid":
            return look
        # One mirroring of each chart has the aligned grid. They swap with each cycle of the Latin square.
        combination, gap = divmod(chart, len(self.settings.gaps_steep))
        return ("aligned", "offset")[(combination // len(CONDITIONS) + gap + mirrored) % 2]

    def _id(self, chart: int, condition: int) -> str:
        name = f"{chart + 1}-{self._style(chart, condition)}"
        return f"{name}-mirrored" if CONDITIONS[condition][1] else name

    def _balanced(self, person: Person) -> Iterator[str]:
        """The person's image of every chart, ordered so that the first n are a balanced sample."""
        gaps, ways = len(self.settings.gaps_steep), len(CONDITIONS)
        piles: dict[tuple[int, int], dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for chart in person.rng("sample").permutation(self.settings.charts).tolist():
            combination, gap = divmod(chart, gaps)
            condition = (combination + gap + person.cell) % ways
            piles[gap, condition][self._style(chart, condition)].append(self._id(chart, condition))
        dealt: Counter[object] = Counter()
        for turn in range(gaps * ways * math.ceil(self.settings.combinations / ways)):
            # A diagonal walk, which meets every gap and every condition equally often from the start.
            at = turn % gaps, (turn + turn // math.lcm(gaps, ways) + person.cell) % ways
            if styles := [style for style, images in piles[at].items() if images]:
                # The two grids take turns within a pile first, or one would be tied to certain gaps.
                style = min(styles, key=lambda style: (dealt[at, style], dealt[style]))
                dealt.update([(at, style), style])
                yield piles[at][style].pop()

    def _describe(self, trial: Trial) -> Row:
        row = dict(self.catalog[trial.images[0]])
        for point in POINTS:
            at = row[f"gap_{point}"], row[f"slope_bottom_{point}"], row[f"slope_top_{point}"]
            row[f"perpendicular_{point}"] = geometry.perpendicular_proxy(*at)
            row[f"triangle_{point}"] = geometry.triangle_proxy(*at)
        return row | {"ratio": row["gap_flat"] / row["gap_steep"]}


@lru_cache(maxsize=4)
def _slopes(seed: int, s: Settings) -> Sequence[geometry.Slopes]:
    design = seeded(seed, "slopes"), s.combinations, s.slopes_flat, s.slopes_steep, s.gap_flat
    return geometry.contrasting_combinations(*design, s.gaps_steep)


def _steep_time(row: Row) -> str:
    return "1" if row["mirrored"] else "2"
