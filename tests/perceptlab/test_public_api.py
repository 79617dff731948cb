"""Users' scripts depend on these names, so none may change once it is released."""

import re

import pytest

import perceptlab
from docs.tools.python_api import described, resolve
from tests.support.needs import ROOT

PINNED = """
Adjust(frames, start, *, copies=None)
Adjust.path_to(frame)
Answer(value=None, fields=<factory>, rt_ms=1500.0)
AnswerError
Answered(trial, row, timed_out=False)
Arrange(items, labels=(), size=0.18, x=(0, 1), y=(0, 1), ends=(), questions=())
Arrange.distances(places)
BlockWording(instructions)
Calibration()
Choice(options, on_images=False, questions=())
Column(name, type, description)
DataError
Distinct
Draw(x, area=<factory>, anchor=None, color="#7b3294", width=None, questions=())
Draw.nearest(y)
Examples(intro, trials, needed)
Experiment
Experiment.adapt(person, history)
Experiment.adaptive_length()
Experiment.analyze(report)
Experiment.cell_levels(factor)
Experiment.cells()
Experiment.check_warnings()
Experiment.codebook()
Experiment.draw(stimulus)
Experiment.examples(person)
Experiment.feedback(trial, answer)
Experiment.inputs(settings)
Experiment.methods()
Experiment.missed(trial)
Experiment.observe(trial, who)
Experiment.own_pages()
Experiment.size_groups()
Experiment.fetched_ahead(person)
Experiment.plan(person)
Experiment.score(trial, answer)
Experiment.sheet_rows()
Experiment.stimuli()
Feedback(correct, text, panels=())
Field
Form(questions)
Lineup(panels, target, seed)
Lineup.plot(x, y=None, *, group=None, plot=None)
Lineup.table
Mark(type, shapes, area=<factory>, color="#7b3294", width=None)
NotEstimable
Option(value, label="", key="")
Order(items, top="", bottom="")
OwnPage(folder, file, params=<factory>)
Page(text, images=())
PageAnswer(fields, questions=())
Person(cell, seed)
Person.rng(*purpose)
Pick(panels, multiple=False, questions=())
PlotArea(x=(0, 1), y=(0, 1), box=(0, 0, 1, 1), log_x=False, log_y=False)
PlotArea.axes(figure)
PlotArea.nearest(x, y)
Point(area=<factory>, least=1, most=1, regions=<factory>, blur=0, radius=0.06, color="#7b3294", questions=())
Point.region_at(point)
Question(name, text, type, options, values, min, max, max_length, required, step, start, readout, unit, rows, row_names, other, show_if)
Report
Report.estimate(model, term, value, se=None, lower=None, upper=None, *, label="", published=None, main=False, null=None, p=None, family=None, printed=None)
Report.exclude(rule, rows, *, always=False)
Report.exclude_practice()
Report.figure(name, caption, draw, size=(8, 4))
Report.finding(sentence)
Report.get(model, term)
Report.method(paragraph)
Report.note(sentence)
Report.optional(part="", /, **columns)
Report.part(title)
Report.refit(model, rows, formula, family="gaussian", *, sum_contrasts=False, comment="")
Report.require(**columns)
Report.table(caption, rows)
Report.text(paragraph)
Section
Simulant
Simulant.trait(name)
Simulant.item(*name)
Simulant.offset(item, condition, item_sd=0, item_effect_sd=0, participant_effect_sd=0, outcome="")
Slider(min, max, step=None, start=None, labels=(), readout=False, unit="", mark=None, questions=())
Slider.nearest(value)
Staircase(start, lowest, highest, down=1, up=3, max_trials=50, window=24, criterion=0.25)
Staircase.after(level, right)
Staircase.converged(levels)
Staircase.finished(levels)
Staircase.first
Staircase.most_visits()
Staircase.threshold(levels)
Stimulus(id, values=<factory>, data=<factory>)
StimulusError
StudyError
Sweep(count, ascending)
Sweep.after(level, yes)
Sweep.start(rng)
Sweep.switched(yes)
Timed(intro, seconds, trials)
TransformedStaircase(down, up, highest, needed=3)
TransformedStaircase.after(level, streak, right)
Trial(prompt, response, images=(), hidden=<factory>, practice=False, feedback=False, captions=(), layout="auto", width=None, degrees=None, fixation_ms=0, exposure_ms=None, mask=None, mask_ms=0, frame_ms=None, frames=(), loop=True, time_limit_ms=None, countdown=False, fixed_pace=False)
analyze(trials, *, study=None, experiment=None, plan=None, out=None, exclusions=True, factors=(), versions=None)
as_practice(trials, feedback=True)
bisection
bisection.ladder(rng)
bisection.tasks(rounds, checks, upper_first, rng)
bootstrap_midmean(values, participants=None, items=None, *, resamples=1000)
compare_conditions(report, model, rows, outcome, *, what="", scale="linear", condition="condition", order=(), factors=(), participant="participant", item="item", main=False, mixed=True, prefix="", axis="", family="", findings=True)
correct(data, x, y, *, method="x", w=None, smoothing=None, day_first=None, ax=None)
figure(width, height)
fit_mixed(data, formula, family="gaussian")
latin_square(size)
lineup(null, data, *, panels=20, seed=None)
log_error(error)
midmean(values)
null_distribution(column, family="normal")
null_permute(column)
null_residuals(column, predictors, method="rotate")
read_table(path, *, text=False, encoding=None, decimal=None, sheet=None)
ribbons(data, columns, *, weight=None, method="common-angle", hierarchy=False, order="table", ax=None)
right_or_wrong(correct, right, wrong, panels=(), **values)
rorschach(null, data, *, panels=20, seed=None)
seeded(*parts)
simulate(study, participants, *, seed=0)
visual_p_value(hits, picks, *, panels=20, alpha=inf)
with_attention_checks(trials, checks, rng)
""".strip().splitlines()  # noqa: E501
DOCS = (ROOT / "docs" / "reference" / "python-api.md").read_text(encoding="utf-8")


def path_of(line):
    return line.partition("(")[0]


def test_the_public_names_are_the_pinned_ones():
    assert sorted(perceptlab.__all__) == sorted(path_of(line) for line in PINNED if "." not in path_of(line))
    assert set(dir(perceptlab)) == {*perceptlab.__all__, "__version__"}


def test_each_signature_is_the_pinned_one():
    assert [described(path_of(line)) for line in PINNED] == PINNED


def test_the_docs_list_the_same_names_and_signatures():
    entries = re.findall(r"^###+ `(.+)`\n\n(?:```text\n([^`]+)```)?", DOCS, re.M)
    assert sorted(" ".join(signature.split()) or name for name, signature in entries) == sorted(PINNED)


def test_every_name_has_a_docstring_and_a_misspelt_one_is_an_error():
    assert [line for line in PINNED if not resolve(path_of(line)).__doc__] == []
    with pytest.raises(AttributeError, match="no attribute 'corect'"):
        _ = perceptlab.corect
