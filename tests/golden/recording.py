"""Record what a study does, in named parts, and reduce each part to a short hash."""

import hashlib
import json
import re
from collections import defaultdict, deque
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

from PIL.Image import Image

import perceptlab as pl
from experiments.core.files import digest_path
from experiments.core.interface import Answered, Simulant
from experiments.core.plain import plain, to_json
from experiments.study import misses
from experiments.study.flow import Flow, step_from_json
from experiments.study.rehearsal import run_one
from experiments.study.simulated import Participant
from experiments.study.study import Study
from experiments.study.versions.answer_keys import KeyedStudy
from server.storage.keys import Keys
from server.studies.building import _name_images
from server.studies.checking import check_design, load_study
from server.studies.version_identity import design_digest

GOLDEN = Path(__file__).with_name("golden.json")
RETIRED = ("timing_columns", "markdown", "colour_management", "contrast_proxies", "keep_text")
"""The recorded digests and answer keys leave out these keys, which study files once had."""
STORE = SimpleNamespace(keys=Keys("golden"))
RUNS = 3
_DECIMAL = re.compile(r"-?(?<!\d)(?:(?=[\d.]{9})\d+\.\d+(?:e[-+]\d+)?|\d(?:\.\d+)?e-\d\d\b)")


def rounded(text):
    """Round the long decimals in a text, since their last digits differ between processors."""
    return _DECIMAL.sub(lambda found: repr(float(f"{round(float(found[0]), 9):.7g}") + 0.0), text)


def hashes(parts):
    return {
        part: hashlib.sha256(rounded("\n".join(lines)).encode()).hexdigest()[:6]
        for part, lines in parts.items()
    }


def record(case):
    """Return each part of what the case's study does, as lines of JSON."""
    parts = defaultdict(list)
    with TemporaryDirectory() as temporary:
        folder = Path(temporary).resolve()

        def portable(value):
            return to_json(value).replace(to_json(str(folder))[1:-1], "")

        for part, value in _study(case.write(folder), portable):
            parts[part].append(portable(value))
    return dict(sorted(parts.items()))


def _study(path, portable):
    fresh = load_study(path).study
    checked = check_design(fresh)
    yield "warnings", checked.warnings
    yield "digest", _digest(fresh)
    for block, stimuli in enumerate(checked.stimuli):
        alike = [pl.Stimulus(**json.loads(rounded(portable(one)))) for one in stimuli]
        names = _name_images(STORE, fresh, block, alike)
        yield from (("catalog", [one.id, one.values]) for one in stimuli)
        yield from (("pictures", [names[one.id], one.id, one.data]) for one in alike)
        if path.with_name("pictures").exists():
            yield from (("pixels", _pixels(fresh.experiments[block], one)) for one in stimuli)

    # A serving worker has only the values that were stored.
    stored = [
        [pl.Stimulus(one.id, json.loads(to_json(one.values))) for one in own] for own in checked.stimuli
    ]
    study = Study(fresh.procedure, fresh.files.__getitem__, stored.__getitem__)
    flow = Flow(study)
    yield "cells", [flow.sizes, [study.cell_name(cell) for cell in range(study.cell_count)]]
    for experiment in study.experiments:
        yield from _described(experiment)
        yield from _examples(experiment)
    for keys in KeyedStudy(study, {}, path.parent).keys:
        for part, key in keys.built.items():
            yield "keys", [keys.label(part), keys.decides(part), _less_retired(key)]
    for run in range(RUNS):
        yield from _run(flow, run * (study.cell_count - 1) // (RUNS - 1), run)
    rehearsed, outcome = run_one(flow, 1 % study.cell_count, 99, 5)
    yield from (("rehearsal", row) for row in [*rehearsed, outcome])


def _less_retired(value):
    return json.loads(
        to_json(value), object_pairs_hook=lambda pairs: {k: v for k, v in pairs if k not in RETIRED}
    )


def _digest(study):
    resolved = _less_retired(study.resolved())
    # The bytes of a picture depend on its encoder.
    files = {name: digest_path(path) if name == "trials.csv" else name for name, path in study.files.items()}
    return [design_digest(study, resolved, files), json.loads(to_json(resolved, sort_keys=True))["blocks"]]


def _pixels(experiment, stimulus):
    """The size of a raster picture, and its first pixels. Text and charts depend on the machine's fonts."""
    picture = experiment.draw(stimulus)
    return [picture.mode, picture.size, picture.tobytes()[:12].hex()] if isinstance(picture, Image) else None


def _described(experiment):
    yield from (("codebook", column) for column in experiment.codebook())
    yield "methods", experiment.methods()
    yield from (("sheet", row) for row in experiment.sheet_rows())
    yield "delivery", sorted(map(sorted, experiment.size_groups()))
    yield "delivery", [sorted(experiment.fetched_ahead(who)) for who in (None, pl.Person(0, 1))]
    yield "delivery", experiment.own_pages()
    yield "cells", [experiment.cell_levels(factor) for factor in experiment.study_factors]
    for aspect in experiment.aspects() if hasattr(experiment, "aspects") else ():
        shows = {name: sorted(shown) for name, shown in aspect.shows.items()}
        yield "cells", [aspect.name, aspect.kind, aspect.values, shows]
    if hasattr(experiment, "variables"):
        for name, one in [*experiment.variables().items(), *experiment.unplanned_models().items()]:
            numbers = {key: getattr(one, key) for key in ("low", "high", "middle", "sd")}
            yield "variables", [name, vars(one) | {k: float(v) for k, v in numbers.items() if v is not None}]
        yield from (("variables", one) for one in experiment.situations().items())
        yield "variables", [experiment.variation(keys) for keys in ("", "time_", "number_")]


def _examples(experiment):
    if examples := experiment.examples(pl.Person(0, 3)):
        yield "plans", examples
        for trial in examples.trials:
            yield "public", trial.public(_named)
            yield from _feedback(experiment, trial)


def _named(stimulus):
    return f"<{stimulus}>"


def _received(trial, answer):
    return trial.response.decode(json.loads(to_json(trial.response.encode(answer))), answer.rt_ms)


def _feedback(experiment, trial):
    """Several people answer, so that some are right and some are wrong."""
    for seed in range(6):
        answer = _received(trial, experiment.observe(trial, Simulant(seed)))
        yield "feedback", [answer.value, answer.fields, experiment.feedback(trial, answer)]


def _run(flow, cell, seed):
    """One run to its end. The participant with seed 1 misses every fourth trial, whatever its limit."""
    study = flow.study
    who = Participant(study, cell, seed, Simulant(seed, 3))
    histories, steps = [[] for _ in study.experiments], deque(flow.start(cell, seed))
    while steps:
        yield "plans", (planned := steps.popleft())
        step = step_from_json(to_json(planned))
        yield "public", step.item.public(_named)
        experiment, history = study.experiments[step.block], histories[step.block]
        if isinstance(trial := step.item, pl.Trial):
            answer = _received(trial, who.observe(step.block, trial))
            yield "answers", [answer.value, answer.fields, answer.rt_ms]
            missed = misses.too_slow(trial, answer.rt_ms) or (seed == 1 and len(history) % 4 == 3)
            row = misses.missed_row(experiment, trial) if missed else plain(experiment.score(trial, answer))
            yield "missed" if missed else "rows", row
            if seed == 0 and len(history) < 12:
                for kind in (misses.missed_row, misses.lapsed_row, misses.skipped_row):
                    yield "missed", kind(experiment, trial)
                yield from (("other_rows", one) for one in misses.possible_rows(experiment, trial))
            if seed == 0 and trial.feedback:
                yield from _feedback(experiment, trial)
            history.append(Answered(trial, row, missed))
        if not steps:
            following = flow.more(cell, seed, step.block, history)
            if isinstance(following, str):
                yield "plans", following
            else:
                steps.extend(following)
