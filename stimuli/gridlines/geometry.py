"""The two-line charts of Knittel et al. (2024), as numbers. Both axes have the same scale."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stimuli.errors import StimulusError

WIDTH, HEIGHT, GRID = 1.75, 2.25, 0.25
FLAT_X, STEEP_X = 0.5, 1.25
"""The two marked times. Each is the other's mirror image, and both lie on the grid."""
REACH = 0.15
"""How far each line runs straight on either side of the steeper point."""
SHORT_REACH = 0.08
"""The same at the flatter point, where it lets the two lines' slopes differ more."""
KNOTS = np.array([0, FLAT_X - SHORT_REACH, FLAT_X + SHORT_REACH, STEEP_X - REACH, STEEP_X + REACH, WIDTH])
"""The x values at which the lines bend."""
CANDIDATES = 20
"""One family of slopes is kept out of this many."""
DRIFT = 0.55
"""The most that a gap may change along its straight segments, as a share of its marked size."""
VARIANTS = 3
"""Other values that each slope takes in a family. With four slopes a family has 13, and 273 = 21 × 13."""

Range = tuple[float, float]


class Slopes(NamedTuple):
    """The slopes of the blue (bottom) and red (top) lines at the two times, before any mirroring."""

    bottom_flat: float
    top_flat: float
    bottom_steep: float
    top_steep: float


def perpendicular_proxy(gap: float, bottom_slope: float, top_slope: float) -> float:
    """From the bottom line to the top one, at right angles to the bottom: g·cos β / cos(β − α)."""
    alpha, beta = math.atan(bottom_slope), math.atan(top_slope)
    return gap * math.cos(beta) / math.cos(beta - alpha)


def triangle_proxy(gap: float, bottom_slope: float, top_slope: float) -> float:
    """The same, at right angles to the bisector of the two lines: g·cos β / cos((β − α)/2)."""
    alpha, beta = math.atan(bottom_slope), math.atan(top_slope)
    return gap * math.cos(beta) / math.cos((beta - alpha) / 2)


def dispute(slopes: Slopes, gap_flat: float, gap_steep: float) -> float:
    """If the proxies favour different points, how far apart their log ratios are; otherwise 0."""
    one, other = (
        math.log(proxy(gap_steep, *slopes[2:]) / proxy(gap_flat, *slopes[:2]))
        for proxy in (perpendicular_proxy, triangle_proxy)
    )
    return abs(one - other) if one * other < 0 else 0


def lines(slopes: Slopes, gap_flat: float, gap_steep: float) -> tuple[np.ndarray, np.ndarray]:
    """The heights of the bottom and top lines at `KNOTS`.

    Beyond the straight segments the lines run parallel, so that they never meet. The bottom line does not
    depend on the gaps.
    """
    flat, steep = (slopes.bottom_flat + slopes.top_flat) / 2, (slopes.bottom_steep + slopes.top_steep) / 2
    between = (slopes.bottom_flat + slopes.bottom_steep) / 2
    rises = np.diff(KNOTS) * [flat, slopes.bottom_flat, between, slopes.bottom_steep, steep]
    bottom = np.concatenate([[0], np.cumsum(rises)])
    bottom += (HEIGHT - bottom[-1]) / 2 - 0.1  # centred, with more room above for the top line
    widen_flat = (slopes.top_flat - slopes.bottom_flat) * SHORT_REACH
    widen_steep = (slopes.top_steep - slopes.bottom_steep) * REACH
    gaps = [gap_flat - widen_flat] * 2 + [gap_flat + widen_flat]
    gaps += [gap_steep - widen_steep] + [gap_steep + widen_steep] * 2
    return bottom, bottom + gaps


def check_design(flat: Range, steep: Range, gap_flat: float, gaps_steep: Sequence[float]) -> None:
    """Refuse ranges from which some chart would leave the frame, or have a line that falls."""
    narrowest = min(gaps_steep)
    rise = WIDTH / 2 * (flat[1] + steep[1])
    if rise > min(HEIGHT - 0.2, HEIGHT + 0.2 - 2 * max(gaps_steep)):
        raise StimulusError("the steepest lines would leave the chart; lower the slopes or the largest gap")
    least_rise = (STEEP_X - FLAT_X - 2 * REACH) * (flat[0] + steep[0]) / 2
    if least_rise + (1 - DRIFT) * narrowest <= (1 + DRIFT) * gap_flat:
        raise StimulusError(
            "the red line would have to fall between the two times; raise the slopes or the smallest gap, "
            "or lower the gap at the flatter point"
        )


def contrasting_combinations(
    rng: np.random.Generator, count: int, flat: Range, steep: Range, gap_flat: float, gaps: Sequence[float]
) -> list[Slopes]:
    """Return distinct combinations of slopes, from the families on which the two proxies disagree most.

    A family is a base combination, and others that each differ from it in one slope.
    """
    chosen: dict[Slopes, None] = {}
    while len(chosen) < count:
        drawn = (_family(rng, (flat, steep), (gap_flat, min(gaps))) for _ in range(CANDIDATES))
        best = max(
            (family for family in drawn if chosen.keys().isdisjoint(family)),
            key=lambda family: sum(dispute(slopes, gap_flat, gap) for slopes in family for gap in gaps),
            default=[],
        )
        chosen.update(dict.fromkeys(best))
    return list(chosen)[:count]


def _family(rng: np.random.Generator, ranges: Sequence[Range], gaps: Sequence[float]) -> list[Slopes]:
    # In whole hundredths, so that the exported slopes are exactly the drawn ones.
    grids = [np.arange(math.ceil(lo * 100 - 1e-9), math.floor(hi * 100 + 1e-9) + 1) for lo, hi in ranges]

    def near(point: int, partner: int) -> np.ndarray:
        most = 100 * DRIFT * gaps[point] / (SHORT_REACH, REACH)[point]
        return grids[point][np.abs(grids[point] - partner) <= most]

    base: list[int] = []
    for point, grid in enumerate(grids):
        bottom = rng.choice(grid)
        base += [bottom, rng.choice(near(point, bottom))]
    # Slope i belongs to point i // 2, and the other line's slope there is i ^ 1.
    others = [
        rng.choice(np.setdiff1d(near(i // 2, base[i ^ 1]), base[i]), VARIANTS, replace=False)
        for i in range(4)
    ]
    variants = [[*base[:i], others[i][n], *base[i + 1 :]] for n in range(VARIANTS) for i in range(4)]
    return [Slopes(*(int(value) / 100 for value in one)) for one in (base, *variants)]
