"""Drawing the pictures that are missing, in parallel."""

import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import as_completed
from contextlib import contextmanager, nullcontext
from functools import partial
from multiprocessing import current_process
from pathlib import Path
from typing import NamedTuple

from experiments.core.errors import StudyError
from experiments.core.interface import Stimulus
from experiments.study import registry
from experiments.study.study import Study
from server.storage.files import write_atomically
from stimuli.errors import StimulusError
from stimuli.locality import NOWHERE, is_nowhere

Progress = Callable[[int, int], None]
"""Told how many pictures are done, and how many there are to draw."""
Pictures = Sequence[tuple[Stimulus, Path]]
"""Stimuli, each with the file that it goes to."""

IN_PROCESS = 64
"""Below this many pictures, starting other processes costs more than it saves."""


class _Batch(NamedTuple):
    """Pictures of one experiment, for one process to draw."""

    experiment: str
    own_file: Path | None
    pictures: Pictures
    first: bool
    """Whether these begin the block's pictures. A researcher's first chart is drawn twice, to compare."""


def render(study: Study, blocks: Mapping[int, Pictures], progress: Progress) -> list[str]:
    """Draw everything, and return the warnings. A file is whole or absent, so a stopped build can resume."""
    import joblib

    total = sum(map(len, blocks.values()))
    if not total:
        return []
    workers = 1 if total < IN_PROCESS else min(joblib.cpu_count(), 8)
    chunk = max(1, min(50, total // (workers * 16)))
    names = [block.experiment for block in study.procedure.blocks]
    parts = [
        _Batch(names[block], study.files.get(names[block]), pictures[start : start + chunk], first=not start)
        for block, pictures in blocks.items()
        for start in range(0, len(pictures), chunk)
    ]
    # A researcher's own code may read the time zone or the locale. Ours does not.
    own_code = any(part.experiment not in registry.BUILT_IN for part in parts)
    apart = (workers > 1 or (own_code and not is_nowhere())) and not current_process().daemon
    done, warnings = 0, []
    progress(done, total)
    with _in_workers(parts, workers) if apart else nullcontext(map(_draw, parts)) as results:
        for count, said in results:
            warnings += said
            done += count
            progress(done, total)
    return warnings


def draw_now(study: Study, block: int, stimuli: Sequence[Stimulus]) -> dict[str, bytes]:
    """The PNG of each of a few stimuli, by its id. Nothing is stored."""
    with tempfile.TemporaryDirectory() as scratch:
        files = [(stimulus, Path(scratch, f"{n}.png")) for n, stimulus in enumerate(stimuli)]
        render(study, {block: files}, lambda *_: None)
        return {stimulus.id: path.read_bytes() for stimulus, path in files}


@contextmanager
def _in_workers(parts: Sequence[_Batch], workers: int) -> Iterator[Iterator[tuple[int, list[str]]]]:
    from joblib.externals.loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(workers, env={**NOWHERE, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"})
    try:
        yield (future.result() for future in as_completed([pool.submit(_draw, part) for part in parts]))
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()


def _draw(job: _Batch) -> tuple[int, list[str]]:
    """How many pictures were drawn, and the warnings about them."""
    from stimuli.canvas import default_style
    from stimuli.vector.charts import as_png, warn_if_unsteady

    design = registry.find(job.experiment, job.own_file)
    warnings: list[str] = []
    with default_style():
        for place, (stimulus, path) in enumerate(job.pictures):
            try:
                drawn = design.draw(stimulus)
                content = as_png(drawn, warnings.append)
                if content is None:
                    raise StudyError(
                        f"{design.__name__}.draw must return a matplotlib Figure, a Pillow image, an Altair "
                        f"chart, a plotnine plot or SVG text, and for '{stimulus.id}' returned {drawn!r:.60}."
                    )
                if job.first and not place:
                    warn_if_unsteady(drawn, content, partial(design.draw, stimulus), warnings.append)
            except Exception as error:
                if own := registry.blame(error):
                    raise StudyError(f"Drawing '{stimulus.id}' failed in {own}") from None
                if isinstance(error, StimulusError):
                    raise StudyError(f"Drawing '{stimulus.id}' failed: {error}") from None
                raise
            write_atomically(path, content)
    return len(job.pictures), list(dict.fromkeys(warnings))
