"""A trial table in words: its rows for proofreading, and its procedure for a report's methods."""

from typing import Any

from experiments.core.simulation.questionnaire import describe_slider
from experiments.media.params import file_of
from experiments.responses.task import Task
from experiments.responses.tasks import TASKS
from experiments.trials.methods.listed import Listed
from experiments.trials.table.stimuli import frames_of


def described(task: Task, prompt: str) -> dict[str, Any]:
    """A row as a researcher proofreads it. `prompt` is the block's."""
    entry = task.entry
    return {
        "row": entry.number + 1,
        "image": [file_of(image) for image in entry.images],
        "shown as": {"practice": "practice", "check": "attention check"}.get(entry.role),
        "condition": entry.condition,
        "item": entry.item,
        "level": entry.level,
        "prompt": entry.prompt or prompt,
        "options": entry.options or task.settings.options,
        "answer": [
            f"image {entry.images.index(one) + 1}" if task.among_images else one for one in entry.answer
        ],
        "captions": entry.captions,
        "exposure_ms": entry.exposure_ms,
        "frames": len(frames_of(entry, entry.images)) or None,
        **entry.extra,
    }


def methods_text(method: Listed) -> str:
    s, layout = method.settings, method.layout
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
    summary = method.summary.format(trials=s.staircase_trials)
    if s.sample:
        summary = f"A sample of {s.sample} of the table's rows was shown to each participant"
    sentences = (
        varied and f"The conditions ({', '.join(layout.rows)}) varied {varied} participants.",
        f"{summary}, {times}, {orders[s.order]}.",
        method.details(),
        s.sample and f"The samples were {layout.samples:,} lists, each balanced over the conditions.",
        *(describe_slider(question) for question in s.questions if question.type == "slider"),
        TASKS[s.response].describe(s),
        s.once_per_item and "A participant saw each item in one condition only, by a Latin square.",
        (practice or checks) and f"Practice trials: {practice}. Attention checks: {checks}.",
        s.degrees and f"On a calibrated screen each image was {s.degrees:g}° wide.",
        s.fixation_ms and f"A fixation cross came first, for {s.fixation_ms:g} ms.",
        exposures and f"The exposure was set to {', '.join(f'{ms:g}' for ms in exposures)} ms.",
        s.mask and f"A mask followed for {s.mask_ms:g} ms.",
        frames and f"Animations played {'in a loop' if s.loop else 'once'}, at {_span(frames)} ms a frame.",
        limits and f"The time limit of a trial was {_span(limits)} ms.",
    )
    return " ".join(sentence for sentence in sentences if sentence and isinstance(sentence, str))


def _span(times: set[float]) -> str:
    return " to ".join(f"{ms:,g}" for ms in sorted({min(times), max(times)}))
