"""The gestalt lineups drawn by perceptlab and with 20 matplotlib Axes, at the same size and with one look."""

import argparse
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.patches import Rectangle
from PIL import Image

from experiments.designs.gestalt_lineup.experiment import GestaltLineup
from experiments.study.study import single
from stimuli.canvas import default_style, figure, png_bytes, to_image, to_palette
from stimuli.lineup.layout import STRIP
from stimuli.lineup.sheet import (
    DASHES,
    FRAME,
    INK,
    MARKER_STROKE,
    MARKERS,
    NUMBER_SIZE,
    STRIP_FILL,
    Points,
    Sheet,
)


def with_axes(sheet: Sheet) -> Image.Image:
    """The usual way, kept lean: no ticks, no layout engine, and `plot` in place of the slower `scatter`."""
    layout = sheet.layout
    fig = figure(layout.width, layout.height)
    for number, marks in enumerate(sheet.marks, 1):
        left, top, width, height = layout.area(number)
        place = np.array([left, layout.height - top - height, width, height])
        axes = fig.add_axes(tuple(place / ([layout.width, layout.height] * 2)))
        axes.set(xlim=sheet.limits[:2], ylim=sheet.limits[2:])
        axes.set_axis_off()
        inside: dict[str, Any] = {"transform": axes.transAxes}
        frame: dict[str, Any] = inside | {"edgecolor": FRAME, "clip_on": False, "snap": False}
        axes.add_patch(Rectangle((0, 0), 1, 1, fill=False, **frame))
        axes.add_patch(Rectangle((0, 1), 1, STRIP / height, facecolor=STRIP_FILL, **frame))
        centred: dict[str, Any] = inside | {"ha": "center", "va": "center_baseline"}
        axes.text(0.5, 1 + STRIP / height / 2, str(number), size=NUMBER_SIZE, color=INK, **centred)
        for mark in marks:
            if isinstance(mark, Points):
                shape = MARKERS[mark.marker]
                size = mark.size * 2 * np.abs(shape.vertices).max()  # matplotlib rescales a marker's path
                style = {"ls": "", "marker": shape, "ms": size, "mfc": "none", "mew": MARKER_STROKE}
            else:
                style = {"lw": mark.width, "ls": (0, DASHES) if mark.dashed else "-"}
            axes.plot(mark.x, mark.y, color=mark.color, snap=False, **style)
    return to_image(fig)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, help="a folder for the last pair of pictures")
    out = parser.parse_args().out
    settings = {"sd_trend": [0.35], "replicates": 2, "examples": 0, "percentiles": [0, 100]}
    stimuli = list(single(GestaltLineup.name, settings=settings).experiments[0].stimuli())[::3]
    ways: dict[str, Callable[[Sheet], Image.Image]] = {"perceptlab": Sheet.image, "20 Axes": with_axes}
    drawing, encoding = defaultdict[str, float](float), defaultdict[str, float](float)
    pictures, unlike = {}, []
    with default_style():
        for draw in ways.values():
            draw(GestaltLineup.sheet(stimuli[0]))  # fonts are loaded once
        for stimulus in stimuli:
            for name, draw in ways.items():
                start = time.process_time()
                pictures[name] = draw(GestaltLineup.sheet(stimulus))
                drawn = time.process_time()
                png_bytes(to_palette(pictures[name]))
                drawing[name] += 1000 * (drawn - start) / len(stimuli)
                encoding[name] += 1000 * (time.process_time() - drawn) / len(stimuli)
            ours, theirs = (np.asarray(picture, dtype=int) for picture in pictures.values())
            unlike.append((np.abs(ours - theirs).max(axis=-1) > 64).mean())
    print(f"{len(stimuli)} lineups of {ours.shape[1]}×{ours.shape[0]} pixels; CPU-ms for one:")
    for name in ways:
        print(f"  {name:10} {drawing[name]:6.1f} from points to pixels, {encoding[name]:5.1f} to encode")
        if out:
            out.mkdir(parents=True, exist_ok=True)
            pictures[name].save(out / f"{name}.png")
    fast, slow = drawing.values()
    whole = (slow + encoding["20 Axes"]) / (fast + encoding["perceptlab"])
    print(f"Drawn {slow / fast:.1f} times as fast; {whole:.1f} times with the PNG encoding.")
    print(f"At most {max(unlike):.2%} of a pair's pixels differ by over a quarter of the range.")


if __name__ == "__main__":
    main()
