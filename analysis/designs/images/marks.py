"""Describing the points that participants clicked, the lines that they drew and their arrangements."""

from itertools import combinations
from pathlib import PurePosixPath
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist, squareform

from analysis.methods.blocks import Block
from analysis.models.intervals import mean_interval, t_interval
from analysis.reading.ordering import natural
from analysis.report.style import BLUE, GREY

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PANELS = 12
MOST_LINES = 100
PAIR = ["condition", "first", "second"]
_POINT = r"-?\d[\d.e+-]* -?\d[\d.e+-]*"


def marked(rows: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Return the rows whose response is a list of points, and that have a value in one of `columns`."""
    given = rows.reindex(columns=["response", *columns])
    points = given.pop("response").astype("string").str.fullmatch(f"{_POINT}(?:;{_POINT})*")
    return rows[points.fillna(False).astype(bool) & given.notna().any(axis=1)]


def distances(rows: pd.DataFrame) -> pd.Series | None:
    """How far each point or line is from its right answer, if any has one."""
    own = marked(rows, "point_x", "drawn_y")
    found = pd.to_numeric(own.get("distance", pd.Series(np.nan, own.index)), errors="coerce")
    return found.reindex(rows.index) if found.notna().any() else None


def describe_marks(block: Block, rows: pd.DataFrame) -> None:
    if "image" not in rows:
        return
    if len(clicks := marked(rows, "point_x")):
        with block.report.part(block.title("Clicks")):
            _panels(block, clicks, "clicks", "Each dot is a click.", lines=False)
            if "region" in clicks:
                counts = pd.crosstab(clicks["region"].fillna("(none)"), clicks["condition"])
                table = counts.rename_axis("Region").reset_index(allow_duplicates=True)
                block.report.table("The region of the last click", table)
    if len(drawn := marked(rows, "drawn_y")):
        with block.report.part(block.title("Drawn lines")):
            caption = f"Each grey line is one answer, up to {MOST_LINES}, and blue is their mean."
            _panels(block, drawn, "drawn_lines", caption, lines=True)
    arranged = marked(rows, "placed_x")
    sets = arranged.groupby(["condition", "image"]) if len(arranged) else ()
    pairs = [_arrangement(block, number, own) for number, (_, own) in enumerate(sets, 1)]
    if pairs:
        block.report.files[block.model("distances")] = pd.concat(pairs)


def _points(cell: object) -> np.ndarray | None:
    try:
        return np.array([point.split() for point in str(cell).split(";")], float).reshape(-1, 2)
    except ValueError:  # an answer that names a region
        return None


def _all_points(cells: pd.Series) -> list[np.ndarray]:
    return [points for points in map(_points, cells) if points is not None]


def _panels(block: Block, rows: pd.DataFrame, name: str, caption: str, lines: bool) -> None:
    groups = dict(list(rows.groupby(["condition", "image"])))
    keys = sorted(groups, key=lambda key: (natural(key[1]), natural(key[0])))[:MOST_PANELS]
    across = min(len(keys), 3)
    down = -(-len(keys) // across)

    def panel(axes: "Axes", own: pd.DataFrame) -> None:
        given = _all_points(own["response"])
        if not given:
            return
        if lines:
            for line in given[:MOST_LINES]:
                axes.plot(*line.T, color=GREY, alpha=0.3, linewidth=0.8)
            axes.plot(pd.DataFrame(np.concatenate(given)).groupby(0)[1].mean(), color=BLUE, linewidth=2)
        else:
            axes.plot(*np.concatenate(given).T, "o", color=BLUE, alpha=0.35, markersize=4, markeredgewidth=0)
        for truth in _all_points(own["answer"].dropna().drop_duplicates()) if "answer" in own else ():
            axes.plot(*truth.T, "k--" if lines else "k+", linewidth=1.2, markersize=12, scalex=not lines)

    def draw(figure: "Figure") -> None:
        firsts: dict[str, Axes] = {}
        for place, (condition, image) in enumerate(keys, 1):
            # One item is compared across conditions, while another may well have other units.
            own = groups[condition, image]
            item = str(own.get("item", own["image"]).iloc[0])
            axes = figure.add_subplot(down, across, place, sharex=firsts.get(item), sharey=firsts.get(item))
            firsts.setdefault(item, axes)
            panel(axes, own)
            several = rows["condition"].nunique() > 1
            axes.set_title(f"{condition[:20]}: {image[-24:]}" if several else image[-24:], fontsize=9)

    caption += " Axes are in the chart's units, and any right answer is black."
    if len(groups) > len(keys):
        caption += f" These are the first {len(keys)} of {len(groups):,} pictures."
    block.report.figure(block.model(name), caption, draw, (1.5 + 2.4 * across, 0.4 + 2.3 * down))


def _arrangement(block: Block, number: int, rows: pd.DataFrame) -> pd.DataFrame:
    """Report on one set of pictures, and give the mean distance of each pair of them."""
    report, condition, images = block.report, rows["condition"].iloc[0], rows["image"].iloc[0].split(";")
    places = {n: one for n, cell in enumerate(rows["response"]) if (one := _points(cell)) is not None}
    places = {n: one for n, one in places.items() if len(one) == len(images)}
    if not places or len(images) < 2:
        report.note(block.title(f"Arrangement {number} is left out: its places do not match its images."))
        return pd.DataFrame()
    trials = pd.DataFrame([pdist(one) for one in places.values()])
    own = trials.groupby(rows["participant"].to_numpy()[list(places)]).mean()
    table = pd.DataFrame([(condition, *pair) for pair in combinations(images, 2)], columns=PAIR)
    means = [mean_interval(own[pair]) for pair in own]
    table["distance"], _, table["lower"], table["upper"] = zip(*means, strict=True)
    if number <= MOST_PANELS:
        with report.part(block.title(f"Arrangement {number}: {len(images)} pictures, in {condition}")):
            _agreement(block, number, own.to_numpy())
            _map(block, number, images, table["distance"].to_numpy(float))
            report.table(
                "The closest pairs, with 95% intervals over participants. distances.csv has all",
                table.nsmallest(10, "distance").drop(columns="condition").rename(columns=str.capitalize),
            )
    return table.assign(arrangement=number)


def _agreement(block: Block, number: int, own: np.ndarray) -> None:
    """The mean correlation between two participants' distances, with a jackknife over participants."""
    own = own[own.std(axis=1) > 0]
    people = len(own)
    if people < 4 or own.shape[1] < 3:
        block.report.text("Agreement needs three pictures, and four participants who spread them out.")
        return
    with_others = np.corrcoef(own).sum(axis=1) - 1
    mean = with_others.sum() / (people * (people - 1))
    without = (with_others.sum() - 2 * with_others) / ((people - 1) * (people - 2))
    found = t_interval(mean, np.sqrt((people - 1) * without.var()), people - 1).within(-1, 1)
    label = f"Mean correlation between participants' distances: arrangement {number}"
    block.record("agreement", f"arrangement:{number}", found, label)
    said = f"In arrangement {number}, two people's distances between pictures correlate {mean:.2f} on average"
    said += f" (95% interval {found.lower:.2f} to {found.upper:.2f}), for these pictures."
    block.report.finding(block.title(said))


def _map(block: Block, number: int, images: list[str], means: np.ndarray) -> None:
    """Classical multidimensional scaling, as each participant may have turned or mirrored their layout."""
    centre = np.eye(len(images)) - 1 / len(images)
    values, vectors = np.linalg.eigh(-centre @ squareform(means**2) @ centre / 2)
    places = vectors[:, :-3:-1] * np.sqrt(values[:-3:-1].clip(0))

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        axes.plot(*places.T, "o", color=BLUE)
        for image, (x, y) in zip(images, places, strict=True):
            name = PurePosixPath(image).name[:30]
            axes.annotate(name, (x, y), (0, 6), textcoords="offset points", ha="center", fontsize=9)
        axes.margins(0.15)
        axes.set_aspect("equal", "datalim")

    caption = "The mean distances, by classical multidimensional scaling. The directions have no meaning."
    block.report.figure(block.model(f"arrangement{number}"), caption, draw, (6, 4.5))
