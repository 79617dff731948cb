"""Summarising a questionnaire's answers, and comparing them between groups of participants."""

from collections.abc import Iterator

import pandas as pd

from analysis.methods.blocks import Block
from analysis.methods.factors import MOST_FACTORS, conditions_of, level_of_each
from analysis.methods.questions import (
    NUMERIC,
    Asked,
    Question,
    asked,
    columns_of,
    compare_questions,
    note_unanalysed,
    typed,
)
from analysis.reading.columns import Kind
from analysis.reading.lists import split_list
from analysis.report.report import Report


def analyze(report: Report) -> None:
    questions = {question["name"]: question for block in report.blocks for question in block["questions"]}
    if not questions:
        report.note(
            "A form is summarised from its study: without the study file its questions are not known."
        )
    with report.part("Answers"):
        for name, question in questions.items():
            kind: Kind = "number" if question["type"] in NUMERIC else "text"
            if question["type"] == "matrix":
                _summarise_rows(report, question)
            elif report.optional(f"The question {name}", **{name: kind}):
                _summarise(report, question, report.trials[name].dropna())
            typed: dict[str, Kind] = {f"{name}_other": "text"}
            if question.get("other") and report.optional(f"The text of {name}", **typed):
                about = {"text": f"{question['text']} {question['other']}", "type": "text"}
                _summarise(report, about, report.trials[f"{name}_other"].dropna())
    if questions and not report.quick and "participant" in report.trials:
        _compare(report, list(questions.values()))


def _compare(report: Report, questions: list[Question]) -> None:
    images = report.earlier.get("images")
    groups = _groups(report, images)
    rows = report.trials[report.trials["participant"].isin(groups.index)]
    if len(groups.loc[rows["participant"]].drop_duplicates()) < 2:
        block = Block(report, report.trials)
        texts = [Asked(one["name"], about="free text") for one in questions if one["type"] == "text"]
        texts = [one for one in texts if one.name not in report.planned_columns]
        note_unanalysed(block, texts + [text for one in questions for text in typed(block, one)])
        return
    if lost := report.people - rows["participant"].nunique():
        report.note(
            f"The comparisons leave out {lost:,} of {report.people:,} participants, whom the report on the "
            "images leaves out or whose group is not known."
        )
    factors = groups.loc[rows["participant"]].set_axis(rows.index)
    # Only these columns, since a question may be called condition or item.
    placed = rows[["participant"]].assign(condition=conditions_of(factors, None))
    baselines = [settings["baseline"] for settings in images.blocks] if images else []
    block = Block(report, placed, "", factors.groupby(placed["condition"].to_numpy()).first(), baselines)
    answers = [one for question in questions for one in _answers(report, rows, question)]
    note_unanalysed(block, compare_questions(block, answers))


def _groups(report: Report, images: Report | None) -> pd.DataFrame:
    """Return each participant's levels of the study's between factors, or else of its images blocks'."""
    levels = {name: level_of_each(report.study, name, report.cells) for name in report.between}
    if not images:
        return pd.DataFrame(levels).dropna()
    if not levels:
        own = [name for settings in images.blocks for name in settings["between"]]
        levels = {name: level_of_each(images.trials, name, {}) for name in own[:MOST_FACTORS]}
    read = Report(images.experiment, "", report.study)
    read.optional(participant="text")
    dropped = set(read.trials.get("participant", ())) - set(images.trials.get("participant", ()))
    return pd.DataFrame(levels).dropna().drop(list(dropped), errors="ignore")


def _answers(report: Report, rows: pd.DataFrame, question: Question) -> Iterator[Asked]:
    """A question that one person answers in two forms, as before and after, is compared in each apart."""
    answered = rows.reindex(columns=list(columns_of(question))).notna().any(axis=1)
    forms = rows.reindex(columns=["block", "version"]).astype(str).fillna("")
    rows = rows[answered.groupby([forms["block"], forms["version"]]).transform("any")]
    if rows["participant"].is_unique or "block" not in rows:
        yield from asked(Block(report, rows), [question])
        return
    for number, own in rows.groupby("block"):
        for one in asked(Block(report, own), [question]):
            apart = [
                q._replace(model=f"block{number}/{q.model}", title=f"{q.title} in block {number}")
                for q in one.quantities
            ]
            yield one._replace(name=f"{one.name} in block {number}", quantities=apart)


def _spread(answers: pd.Series) -> dict[str, float]:
    return {"Mean": answers.mean(), "SD": answers.std(), "Least": answers.min(), "Most": answers.max()}


def _summarise_rows(report: Report, question: Question) -> None:
    rows = columns_of(question)
    kinds: dict[str, Kind] = dict.fromkeys(rows, "number")
    if report.optional(f"The question {question['name']}", **kinds):
        answers = {name: report.trials[name].dropna() for name in rows}
        table = [{"Row": rows[name], "Answers": len(one), **_spread(one)} for name, one in answers.items()]
        report.table(question["text"], pd.DataFrame(table))


def _summarise(report: Report, question: Question, answers: pd.Series) -> None:
    caption = f"{question['text']} ({len(answers)} answers)"
    if answers.empty:
        report.text(caption)
    elif question["type"] in NUMERIC:
        report.table(caption, pd.DataFrame([_spread(answers)]))
    else:
        given = answers.map(split_list).explode() if question["type"] == "multiple" else answers
        report.table(caption, given.value_counts().rename_axis("Answer").reset_index(name="Count"))
