"""The data and the ten aesthetics of the two-target lineups (VanderPlas 2015, sections 5.2.1 and 5.2.2).

Generators make a batch at once: points have the shape (panels, N, 2), and groups (panels, N).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import permutations

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist, pdist
from scipy.special import stdtrit

from stimuli.errors import StimulusError
from stimuli.lineup.layout import Layout, Marker
from stimuli.lineup.sheet import INK, Line, Mark, Points, Sheet, shared_limits

SMALLEST_GROUP = 4
"""The fewest points in a drawn cluster, so that its ellipse is more than a sliver."""
SIMULATED = 1500
"""Panels of each model behind the percentiles that a data set must lie between."""
_ATTEMPTS = 5000

LEVEL = 0.95
TREND_GREY = "#404040"

Panel = tuple[np.ndarray, np.ndarray]
"""Points of shape (N, 2), and each one's group."""


@dataclass(frozen=True)
class Model:
    """One setting of Table 5.1. `mixture` is λ, a null point's chance of coming from the clusters."""

    k: int
    n: int
    sd_trend: float
    sd_cluster: float
    mixture: float = 0.5


@dataclass(frozen=True)
class DataSet:
    """A lineup's panels in the order shown, with each one's R² and C²."""

    points: np.ndarray
    groups: np.ndarray
    strengths: np.ndarray


def standardize(points: np.ndarray) -> np.ndarray:
    centred = points - points.mean(axis=-2, keepdims=True)
    return centred / centred.std(axis=-2, ddof=1, keepdims=True)


def trend_points(model: Model, count: int, rng: np.random.Generator) -> np.ndarray:
    """Algorithm 5.2.1: jittered, evenly spaced x on [−1, 1], and y = x + normal(0, σ_T)."""
    jitter = 2 / (5 * (model.n - 1))
    x = np.linspace(-1, 1, model.n) + rng.uniform(-jitter, jitter, (count, model.n))
    return standardize(np.stack([x, x + rng.normal(0, model.sd_trend, x.shape)], axis=-1))


@cache
def centre_layouts(k: int) -> np.ndarray:
    """Every standardised layout of k centres, one to a row and column, with a correlation in [0.25, 0.75]."""
    across = np.arange(k)
    kept = [up for up in permutations(across) if 0.25 <= round(np.corrcoef(across, up)[0, 1], 9) <= 0.75]
    return standardize(np.array([np.column_stack([across, up]) for up in kept], dtype=float))


def cluster_sizes(model: Model, count: int, rng: np.random.Generator) -> np.ndarray:
    """N points dealt by shares |normal(1/K, 1/(2K²))|; a deal with too small a group is made again."""
    sizes = np.zeros((count, model.k), dtype=int)
    while (again := sizes.min(axis=1) < SMALLEST_GROUP).any():
        shares = np.abs(rng.normal(1 / model.k, 1 / (2 * model.k**2), (again.sum(), model.k)))
        sizes[again] = rng.multinomial(model.n, shares / shares.sum(axis=1, keepdims=True))
    return sizes


def cluster_points(model: Model, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Algorithm 5.2.2: the points, and the cluster that each was drawn from."""
    centres = rng.choice(centre_layouts(model.k), count)
    ends = cluster_sizes(model, count, rng).cumsum(axis=1)
    origin = (np.arange(model.n)[:, None] >= ends[:, None, :]).sum(axis=-1)
    points = np.take_along_axis(centres, origin[..., None], axis=1)
    return standardize(points + rng.normal(0, model.sd_cluster, points.shape)), origin


def null_points(model: Model, count: int, rng: np.random.Generator) -> np.ndarray:
    """Section 5.2.1.3: each point is from the cluster model with chance λ, and otherwise from the trend."""
    # Both models list their points from left to right; the shuffle makes the two samples independent.
    clustered = cluster_points(model, count, rng)[0][:, rng.permutation(model.n)]
    from_clusters = rng.random((count, model.n, 1)) < model.mixture
    return standardize(np.where(from_clusters, clustered, trend_points(model, count, rng)))


def linkage_groups(points: np.ndarray, k: int) -> np.ndarray:
    """Each panel's k groups by complete linkage, coded from 0."""
    count, n, _ = points.shape
    merges = np.array([linkage(pdist(panel), "complete")[:, :2] for panel in points]).astype(int)
    # Down all the trees at once, which is several times quicker than cutting each with fcluster.
    labels, panels = np.zeros((count, 2 * n - 1), dtype=int), np.arange(count)
    for cut, step in enumerate(range(n - 2, -1, -1), 1):
        parent = labels[:, n + step]
        labels[panels, merges[:, step, 0]] = parent
        labels[panels, merges[:, step, 1]] = cut if cut < k else parent
    return labels[:, :n]


def trend_strength(points: np.ndarray) -> np.ndarray:
    """R² of the least-squares line (equation 5.1)."""
    x, y = np.moveaxis(standardize(points), -1, 0)
    return ((x * y).sum(axis=-1) / (x.shape[-1] - 1)) ** 2


def cluster_strength(points: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """C² = 1 − within/total sums of squares. Equation 5.2 prints the ratio itself, which is an erratum."""
    centred = points - points.mean(axis=1, keepdims=True)
    member = (groups[:, None, :] == np.arange(groups.max() + 1)[:, None]).astype(float)
    between = (((member @ centred) ** 2).sum(axis=-1) / np.maximum(member.sum(axis=-1), 1)).sum(axis=-1)
    return between / (centred**2).sum(axis=(1, 2))


def strengths(points: np.ndarray, k: int) -> np.ndarray:
    """A row of R² and C² for each panel, C² on its complete-linkage groups."""
    return np.column_stack([trend_strength(points), cluster_strength(points, linkage_groups(points, k))])


def resize_groups(points: np.ndarray, groups: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """One panel's groups, given exactly `sizes` by the moves that keep points nearest their group's mean."""
    seats = np.repeat(np.arange(len(sizes)), sizes)
    for _ in range(20):
        means = np.array([points[groups == code].mean(axis=0) for code in range(len(sizes))])
        moved = seats[linear_sum_assignment(cdist(points, means, "sqeuclidean")[:, seats])[1]]
        if (moved == groups).all():
            break
        groups = moved
    return groups


@cache
def typical_ranges(model: Model, nulls: int, percentiles: tuple[float, float]) -> dict[str, np.ndarray]:
    """The percentiles of the trend target's R², the cluster target's C², and the nulls' greatest of each.

    The greatest of m independent nulls has the distribution Fᵐ, so its q-quantile is one null's q^(1/m).
    """
    rng, shares = np.random.default_rng(0), np.array(percentiles) / 100
    clustered = cluster_points(model, SIMULATED // 3, rng)[0]
    return {
        "trend": np.quantile(trend_strength(trend_points(model, SIMULATED, rng)), shares),
        "cluster": np.quantile(strengths(clustered, model.k)[:, 1], shares),
        "nulls": np.quantile(
            strengths(null_points(model, SIMULATED, rng), model.k), shares ** (1 / nulls), 0
        ),
    }


def data_set(
    model: Model,
    rng: np.random.Generator,
    count: int,
    trend_panel: int | None,
    cluster_panel: int | None,
    percentiles: tuple[float, float] = (20, 80),
    even_groups: bool = True,
    target: Model | None = None,
) -> DataSet:
    """`count` panels: nulls, but for the targets at the panel numbers given, drawn from `target` if set.

    The targets and the nulls are independent, so keeping each once it is typical gives the same data sets
    as rejecting whole lineups, in a fraction of the draws.
    """
    target = target or model
    at_null = ~np.isin(np.arange(1, count + 1), [trend_panel or 0, cluster_panel or 0])
    nulls = int(at_null.sum())

    def typical(
        source: Model, name: str, draw: Callable[[], tuple[np.ndarray, ...]], column: int | slice
    ) -> tuple[np.ndarray, ...]:
        if percentiles == (0, 100):
            return draw()
        low, high = typical_ranges(source, nulls, percentiles)[name]
        for _ in range(_ATTEMPTS):
            drawn = draw()
            greatest = strengths(drawn[0], model.k).max(axis=0)[column]
            if np.all((low <= greatest) & (greatest <= high)):
                return drawn
        raise StimulusError(f"No data set lay between the percentiles in {_ATTEMPTS} draws. Widen them.")

    points = np.empty((count, model.n, 2))
    (points[at_null],) = typical(model, "nulls", lambda: (null_points(model, nulls, rng),), slice(None))
    if trend_panel:
        points[trend_panel - 1] = typical(target, "trend", lambda: (trend_points(target, 1, rng),), 0)[0]
    if cluster_panel:
        points[cluster_panel - 1], origin = typical(
            target, "cluster", lambda: cluster_points(target, 1, rng), 1
        )
    groups = linkage_groups(points, model.k)
    if even_groups:
        # The largest group takes the largest of sizes dealt as the cluster target's were, and so on down.
        sizes = np.sort(cluster_sizes(model, count, rng))
        ranks = np.array([np.bincount(panel).argsort(kind="stable").argsort() for panel in groups])
        sizes = np.take_along_axis(sizes, ranks, axis=1)
        if cluster_panel:
            groups[cluster_panel - 1], sizes[cluster_panel - 1] = origin[0], np.bincount(origin[0])
        groups = np.array([resize_groups(*panel) for panel in zip(points, groups, sizes, strict=True)])
    # Which group gets which colour must say nothing of the model behind a panel.
    groups = np.array([rng.permutation(model.k)[panel] for panel in groups])
    return DataSet(points, groups, strengths(points, model.k))


def ellipse(points: np.ndarray) -> np.ndarray:
    """The outline that holds 95% of a normal distribution fitted to the points."""
    variances, axes = np.linalg.eigh(np.cov(points.T))
    turn = np.linspace(0, 2 * np.pi, 49)
    radius = np.sqrt(-2 * np.log(1 - LEVEL))  # the root of χ²'s quantile on two degrees of freedom
    circle = radius * np.column_stack([np.cos(turn), np.sin(turn)])
    return points.mean(axis=0) + (circle * np.sqrt(np.abs(variances))) @ axes.T


def prediction(points: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least-squares line, and its 95% prediction half-width t·s·√(1 + 1/n + (x − x̄)²/Sxx)."""
    n, (x_mean, y_mean) = len(points), points.mean(axis=0)
    x, y = (points - (x_mean, y_mean)).T
    slope = x @ y / (x @ x)
    spread = np.sqrt(((y - slope * x) ** 2).sum() / (n - 2))
    half = stdtrit(n - 2, (1 + LEVEL) / 2) * spread * np.sqrt(1 + 1 / n + (at - x_mean) ** 2 / (x @ x))
    return y_mean + slope * (at - x_mean), half


def gestalt_sheet(
    panels: Sequence[Panel], aesthetic: str, colors: Sequence[str], shapes: Sequence[Marker], layout: Layout
) -> Sheet:
    """The lineup under `aesthetic`: features joined by "+", from color, shape, ellipse, trend and error."""
    features = set(aesthetic.split("+"))
    inks = colors if "color" in features else [INK] * len(colors)
    marks, extents = [], []
    for points, groups in panels:
        rings: list[Mark] = []
        dots: list[Mark] = []
        for code, ink in enumerate(inks):
            own = points[groups == code]
            dots.append(Points(own[:, 0], own[:, 1], ink, shapes[code] if "shape" in features else "circle"))
            if len(own) >= 3:  # fewer have no ellipse
                x, y = ellipse(own).T
                rings.append(Line(x, y, ink))
        lines = _trend(points, "error" in features) if "trend" in features else []
        marks.append([*(rings if "ellipse" in features else ()), *lines, *dots])
        # Room for the ellipses whether they show or not: a data set's points stay put under every aesthetic.
        extents.append(rings + dots)
    return Sheet(marks, layout, shared_limits(extents, margin=0.03))


def _trend(points: np.ndarray, error: bool) -> list[Line]:
    at = np.linspace(points[:, 0].min(), points[:, 0].max(), 12)
    fitted, half = prediction(points, at)
    limits = [Line(at, fitted + side * half, TREND_GREY, dashed=True) for side in (-1, 1) if error]
    return [Line(at, fitted, TREND_GREY, 1.25), *limits]
