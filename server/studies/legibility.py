"""Whether a study's pictures can still be read in the smallest window that it lets in."""

import io
from collections.abc import Iterator, Sequence

from experiments.core.interface import Stimulus
from experiments.core.trial import Trial
from experiments.study.flow import Flow
from experiments.study.studyfile import Screen
from server.studies.checking import Checked
from server.studies.rendering import draw_now

LEAST_SCALE = 0.6
"""Lettering of 13 pixels is then under 8."""
LAPTOP = (1366, 650)
PHONE = 320
"""No window is narrower or lower than this."""
MEASURED = 12
"""How many of a block's trials are measured. Those with the most pictures are taken."""

Size = tuple[float, float]


def too_small(checked: Checked) -> Iterator[str]:
    """A warning for each block whose pictures would shrink too far from their size on a laptop."""
    screen, usual = checked.flow.study.procedure.screen, Screen.model_validate({})
    if screen.min_width >= usual.min_width and screen.min_height >= usual.min_height:
        return
    width, height = max(screen.min_width, PHONE), max(screen.min_height, PHONE)
    for block, found in enumerate(checked.stimuli):
        rows = _rows(checked.flow, block, found)

        def share(window: Size, rows: Sequence[tuple[list[Size], bool]] = rows) -> float:
            return min((_scale(*row, window) / _scale(*row, LAPTOP) for row in rows), default=1)

        if (least := share((width, height))) >= LEAST_SCALE:
            continue
        # A wider window may put the response beside the picture, so the last width that fails is sought.
        failing = (w + 10 for w in range(width, LAPTOP[0], 10) if share((w, LAPTOP[1])) < LEAST_SCALE)
        wide = max(failing, default=width)
        high = next((h for h in range(height, LAPTOP[1], 10) if share((wide, h)) >= LEAST_SCALE), LAPTOP[1])
        yield (
            f"blocks[{block + 1}]: in a window of {width} × {height}, which [screen] allows, its pictures "
            f"shrink to {least:.0%} of their size on a laptop, and are likely too small to read. Draw "
            f"smaller pictures, or set min_width = {wide} and min_height = {high}."
        )


def _scale(sizes: Sequence[Size], beside: bool, window: Size) -> float:
    """About what the player does: see `#fit` in static/player/trial.js, and screens.css."""
    width, height = window
    narrow = width <= 640 or (width < 1000 and height >= 480) or height > width
    across = width - (20 if width <= 640 else 40) - (10 if width < 1000 else 24) * (len(sizes) - 1)
    if beside and not narrow:
        across, down = across - 366, height - 40
    else:
        down = height - (130 if beside or height < 480 else 170)
    return min(1, max(across, 1) / sum(w for w, _ in sizes), down / max(h for _, h in sizes))


def _rows(flow: Flow, block: int, found: Sequence[Stimulus]) -> list[tuple[list[Size], bool]]:
    """For a few trials, the wanted size of each picture, and whether the response is beside them."""
    from PIL import Image

    from stimuli.canvas import DENSITY

    trials = []
    for step in flow.start(0, 0, block):
        if isinstance(step.item, Trial):
            shown = step.item.public(str)
            response = shown["response"]
            names = [*shown["images"], *(response["frames"][0] if step.item.response.has_frames else ())]
            if names:
                trials.append((names, shown["layout"] == "beside", shown["width"]))
    chosen = sorted(trials, key=lambda trial: -len(trial[0]))[:MEASURED]
    wanted, sizes = {name for names, *_ in chosen for name in names}, {}
    for name, png in draw_now(flow.study, block, [one for one in found if one.id in wanted]).items():
        sizes[name] = [side / DENSITY for side in Image.open(io.BytesIO(png)).size]
    return [
        ([(width or w, h * (width or w) / w) for w, h in map(sizes.__getitem__, names)], beside)
        for names, beside, width in chosen
    ]
