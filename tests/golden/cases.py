"""The studies whose behaviour is recorded: `images` with each response and method, and each other design."""

import json
from dataclasses import dataclass, field
from pathlib import Path

import tomlkit
from PIL import Image

from experiments.study import registry

FILES = {
    "shape.svg": '<svg xmlns="http://www.w3.org/2000/svg" width="40" height="30"><circle r="9"/></svg>',
    "bars.vl.json": json.dumps(
        {
            "params": [{"name": "gap", "value": 1}, {"name": "fill", "value": "red"}],
            "data": {"values": [{"a": 1}, {"a": 2}]},
            "mark": {"type": "point", "size": {"expr": "gap * 10"}, "color": {"expr": "fill"}},
            "encoding": {"x": {"field": "a", "type": "quantitative"}},
        }
    ),
    "page.html": "<!doctype html><title>Page</title><button>Send</button>",
}


def write_pictures(folder: Path) -> None:
    """Write a.png to h.png, two GIFs of three frames, and `FILES`."""
    folder.mkdir()
    stills = [Image.new("RGB", (40, 30), (30 * n, 90, 200 - 20 * n)) for n in range(8)]
    for letter, still in zip("abcdefgh", stills, strict=True):
        still.save(folder / f"{letter}.png")
    for name, (first, *rest) in (("one.gif", stills[:3]), ("two.gif", stills[3:6])):
        first.save(folder / name, save_all=True, append_images=rest, duration=[100, 200, 300], loop=0)
    for name, text in FILES.items():
        (folder / name).write_bytes(text.encode())


@dataclass(frozen=True)
class Case:
    blocks: list[dict]
    table: str = ""
    """The text of trials.csv, with | between the cells."""
    top: dict = field(default_factory=dict)
    """The keys of the study file that belong to no block."""

    def write(self, folder: Path) -> Path:
        """Write the study file and its inputs, and return the file's path."""
        blocks = []
        if self.table:
            write_pictures(folder / "pictures")
            rows = [[cell.strip() for cell in line.split("|")] for line in self.table.strip().splitlines()]
            lines = (",".join(f'"{cell}"' for cell in row + [""] * (len(rows[0]) - len(row))) for row in rows)
            (folder / "trials.csv").write_bytes("\n".join(lines).encode())
        for block in self.blocks:
            if not (self.table and block["experiment"] == "images"):
                design = registry.find(block["experiment"])
                list(design.starter_files(folder))
                block = {**block, "settings": {**design.starter, **design.demo, **block.get("settings", {})}}
            blocks.append(block)
        path = folder / "study.toml"
        path.write_text(tomlkit.dumps({"seed": 7, **self.top, "blocks": blocks}), encoding="utf-8")
        return path


def images(table, wording=None, observer=None, effects=None, top=None, **settings):
    """A study of one `images` block. Its observer is often wrong, so that both verdicts are recorded."""
    block = {
        "experiment": "images",
        "settings": {"folder": "pictures", "table": "trials.csv", **settings},
        "wording": {"prompt": "Which?", **(wording or {})},
        "observer": {"accuracy": 0.6, "attention": 0.6, **(observer or {})},
    }
    if effects:
        block["observer"]["effects"] = effects
    return Case([block], table, top or {})


def design(name, block=None, **settings):
    """A study of one built-in design, with these changes to its demo settings."""
    return Case([{"experiment": name, "settings": settings, **(block or {})}])


def rows(*answers, image="{}.png", own=True, **columns):
    """A table of four trials in two conditions, two practice rows and, if there are answers, a check.

    The rows take the `answers`, and the values of further `columns`, in turn. With `own`, a practice row, a
    check and a trial with options of their own follow. An `image` may use up to three letters.
    """
    roles = ["bar|1||", "pie|1||", "bar|2||", "pie|2||", "||yes|", "||yes|", "|||yes"]
    lines = ["|".join(["image|condition|item|practice|attention_check|answer|note", *columns, "options"])]
    for n, role in enumerate(roles if answers else roles[:-1]):
        cells = [values[n % len(values)] for values in (answers or [""], ["n1", "n2"], *columns.values())]
        lines.append("|".join([image.format(*("abcdefgh" * 2)[n:]), role, *cells]))
    gap = "|" * len(columns)
    if own:
        lines += [f"h.png|||yes||Up|{gap}|Up;Down", f"g.png||||yes|Red|{gap}|Red;Green;Blue"]
    if own == "trial":
        lines.append(f"f.png|pie|3|||Down|{gap}|Up;Down")
    return "\n".join(lines)


def levels(*answers, count=6, image="{}.png", items=False, practice="", aside="A"):
    """A table with `count` levels in two conditions, a second row at one level, practice and a check."""
    lines = ["image|condition|level|item|answer|practice|attention_check|options"]
    for condition, n in [*((c, n) for c in ("bar", "pie") for n in range(count)), ("bar", 2)]:
        letters = ("abcdefgh" * 2)[len(lines) % 8 :]
        answer = answers[n % len(answers)] if answers else ""
        item = f"i{len(lines) % 3}" if items else ""
        lines.append(f"{image.format(*letters)}|{condition}|{1.5 * (n + 1)}|{item}|{answer}")
    lines += [f"{practice or image.format(*'abc')}||3||{aside}|yes", "g.png||||Red||yes|Red;Green;Blue"]
    return "\n".join(lines)


def question(type, **keys):
    return {"name": "reply", "text": "Well?", "type": type, **keys}


def form(table, first, **settings):
    return images(table, response="form", questions=[first, SURE], **settings)


def marks(response, table, own=None, **settings):
    return images(table, response=response, **{"chart": CHART, response: own or {}, **settings})


AB = ["A", "B"]
PAIR, TRIO = "{}.png;{}.png", "{}.png;{}.png;{}.png"
SURE = {"name": "sure", "text": "How sure?", "type": "scale"}
FOLLOWING = [
    SURE,
    {"name": "why", "text": "Why?", "type": "multiple", "options": ["Size", "Hue"], "other": "Else"},
    {"name": "rate", "text": "Rate it", "type": "slider", "start": "random", "required": False},
    {"name": "more", "text": "More?", "type": "text", "show_if": {"question": "sure", "at_least": 3}},
]
NEUTRAL = {"feedback": "It was {answer}, {note} and {unknown}."}
SILENT = {"solution": ""}
CHART = {"x": [0, 10], "y": [0, 100], "box": [0.1, 0.1, 0.8, 0.8]}
LOG_CHART = {"x": [1, 100], "y": [1, 1000], "log_x": True, "log_y": True}
REGIONS = {"low": [[0, 0], [5, 50]], "high": [[5, 50], [10, 50], [10, 100], [6, 90]]}
LINES = ("0 10;10 80", "0 50;5 20;10 60")
PIE = {"condition": {"pie": 0.5}}
ODDS = {"baseline": 0.6, "condition": {"pie": 2}}
FACTORIAL = "\n".join(
    [
        "image|chart|size|item|answer|practice|attention_check",
        *(
            f"{'abcdefgh'[(item + n) % 8]}.png|{cell}|{item}|{AB[(item + n) % 2]}"
            for item in range(1, 5)
            for n, cell in enumerate(("bar|small", "bar|large", "pie|small", "pie|large"))
        ),
        *("a.png|bar|||A|yes", "b.png||||B|yes", "c.png|pie|||A||yes", "d.png||||B||yes"),
    ]
)
CROSSED = {"options": AB, "factors": ["chart", "size"]}
PAGES = {"image": "page.html", "param_size": ["1", "2.5", "3", "4", "5"], "param_id": ["1.1", "1.10"]}
PAGE = {"response": "page", "fields": ["bar", "response", "Trial"]}

IMAGES = {
    "choice": images(rows("A", "B", "a", own="trial"), options=AB),
    "choice-no-answers": images(rows(), NEUTRAL, options=["Less", "Same", "More"]),
    "choice-keys": images(rows("A", "A;B", "C"), SILENT, options=[*AB, "C"], keys=["f", "g", "j"]),
    "choice-letters": images(rows("A", "C", prompt=["", "And **this**?"]), NEUTRAL, options=[*AB, "C"]),
    "choice-numbers": images(rows("0.5", "2"), options=["0.50", "1", "2"]),
    "choice-questions": images(rows("A", "B"), options=AB, questions=FOLLOWING),
    "choice-two-images": images(rows("1", "2", image=PAIR)),
    "choice-three-images": images(rows("1", "3", image=TRIO)),
    "choice-named-images": images("image|answer|practice\na;b|b|yes\nc;d|c.png\ne;f;g|e;g"),
    "choice-captions": images(rows("2", "1", image=PAIR, captions=["One;Two", "One;", ""])),
    "choice-unshuffled": images(rows("2", image=TRIO, captions=["x;y;z", "x;;"]), shuffle_images=False),
    "choice-about-two-images": images(rows("A", "B", image=PAIR, captions=["A;B"]), options=AB),
    "choice-wait": images(rows("Go", "wait"), options=["Go"], time_limit_ms=3000, fixed_pace=True),
    "choice-row-limits": images(rows("A", time_limit_ms=["1500", "", "2500"]), options=AB, countdown=True),
    "choice-effects": images(rows("A", "B"), options=AB, effects={"accuracy": ODDS, "time": PIE}),
    "choice-effects-response": images(rows(), options=AB, effects={"choice": ODDS, "rt_ms": PIE}),
    "choice-effects-rating": images(rows(own=False), options=["1", "2", "3"], effects={"rating": PIE}),
    "choice-effects-question": images(rows("A"), options=AB, questions=FOLLOWING, effects={"sure": PIE}),
    "pick-grid": images(rows("1", "4", "2;3", own="trial"), response="pick", grid=[2, 2]),
    "pick-panels": images(
        rows("2", "1"), SILENT, response="pick", panels=[[0, 0, 0.4, 1], [0.5, 0, 0.5, 1]], questions=[SURE]
    ),
    "pick-multiple": images(rows("1;3", "2"), response="pick", grid=[1, 3], multiple=True),
    "pick-no-answers": images(rows(), NEUTRAL, response="pick", grid=[1, 3]),
    "pick-effects": images(rows("1", "3"), response="pick", grid=[1, 3], effects={"correct": ODDS}),
    "order-options": images(
        rows("A;B;C", "C;A;B", own=False) + "\nh.png||||yes|y;x||x;y", response="order", options=[*AB, "C"]
    ),
    "order-images": images(rows("1;2;3", "3;1;2", image=TRIO, own=False), response="order"),
    "order-unshuffled": images(
        rows("2;1", image=PAIR, own=False, captions=["x;y", ""]), response="order", shuffle_images=False
    ),
    "order-no-answers": images(rows(image=PAIR, own=False), response="order"),
    "order-effects": images(rows("B;A", own=False), response="order", options=AB, effects={"correct": ODDS}),
    "adjust": images(rows("2", "3", image=TRIO, own="trial", captions=["Step", ""]), response="adjust"),
    "adjust-tolerance": images(rows("1", image=TRIO), NEUTRAL, response="adjust", tolerance=1),
    "adjust-no-answers": images(rows(image=TRIO), response="adjust"),
    "form-single": form(rows("A", "B", own="trial"), question("single", options=AB, other="Else")),
    "form-single-values": form(rows("1", "2", own=False), question("single", options=AB, values=[1, 2])),
    "form-single-no-answers": form(rows(), question("single", options=AB, required=False)),
    "form-dropdown": form(rows("B", "A"), question("dropdown", options=AB)),
    "form-multiple": form(rows("A;C", "B", own="trial"), question("multiple", options=[*AB, "C"])),
    "form-multiple-no-answers": form(rows(), question("multiple", options=AB, required=False)),
    "form-scale": form(rows("2", "5", own="trial"), question("scale", options=["Low", "High"])),
    "form-scale-no-answers": form(rows(), question("scale", min=0, max=10)),
    "form-matrix": form(rows("2", "4"), question("matrix", rows=["Clear", "Fair"])),
    "form-matrix-no-answers": form(rows(), question("matrix", rows=["Clear", "Fair"], row_names=["c", "f"])),
    "form-number": form(rows("12.5", "40", "0", own="trial"), question("number")),
    "form-number-silent": form(rows("12.5", "40"), question("number", required=False), wording=SILENT),
    "form-number-tolerance": form(
        rows("40%", "7%"), question("number", min=0, max=100, unit="%"), tolerance=2
    ),
    "form-number-no-answers": form(rows(), question("number", name="response", max=50)),
    "form-slider": form(rows("30", "72"), question("slider", start="random")),
    "form-slider-tolerance": form(rows("0.3", "0.9"), question("slider", max=1, step=0.1), tolerance=0.1),
    "form-slider-no-answers": images(rows(), response="form", questions=[question("slider", options=AB)]),
    "form-text": form(rows("Cat", "dog;Hound", own="trial"), question("text")),
    "form-text-no-answers": form(rows(), question("text", required=False, max_length=20)),
    "form-effects-error": form(rows("10", "40"), question("number"), effects={"error": PIE}),
    "form-effects-bias": form(rows("2", "4"), question("scale"), effects={"bias": PIE}),
    "form-effects-correct": form(
        rows("10", "99"), question("slider"), tolerance=2, effects={"correct": ODDS}
    ),
    "form-effects-response": form(rows(), question("scale"), effects={"reply": PIE, "sure": PIE}),
    "form-effects-values": form(
        rows(own=False), question("single", options=[*AB, "C"], values=[1, 2, 4]), effects={"reply": PIE}
    ),
    "slider": marks("slider", rows("30", "72.5", own="trial")),
    "slider-plain": images(rows(), NEUTRAL, response="slider"),
    "slider-random-start": marks(
        "slider", rows("30%", "60%"), {"start": "random", "unit": "%", "readout": True}, tolerance=4
    ),
    "slider-start": marks(
        "slider", rows("52"), {"start": 50, "labels": AB}, wording=SILENT, questions=[SURE]
    ),
    "slider-mark": marks(
        "slider",
        rows("0.2", "0.8", shapes=["", "0 0, 10 20; 0 0, 10 90"], chart_y=["", "", "0; 200"]),
        {"max": 1, "mark": "line", "shapes": [[[0, 0], [10, 0]], [[0, 0], [10, 100]]], "color": "#aa0000"},
    ),
    "slider-effects-error": marks("slider", rows("30", "60"), effects={"error": PIE}),
    "slider-effects-bias": marks("slider", rows("30", "60"), effects={"bias": PIE}),
    "slider-effects-correct": marks("slider", rows("30", "60"), tolerance=3, effects={"correct": ODDS}),
    "slider-effects-response": marks("slider", rows(), effects={"response": PIE}),
    "point-targets": marks("point", rows("2.5 40", "7 80;1 10", own="trial")),
    "point-tolerance": marks("point", rows("10 100", "2 5"), chart=LOG_CHART, tolerance=20, questions=[SURE]),
    "point-regions": marks(
        "point", rows("low", "high", "top", regions=["", "", "top: 0 80, 10 100"]), {"regions": REGIONS}
    ),
    "point-several-regions": marks("point", rows("low;high", "low"), {"regions": REGIONS, "most": 3}),
    "point-several-targets": marks("point", rows("2 20;8 80", "5 50"), {"least": 2, "most": 3}, tolerance=9),
    "point-blur": marks("point", rows("low", "5 50"), {"regions": REGIONS, "most": 5, "blur": 0.02}),
    "point-no-answers": images(rows(), response="point", point={"least": 0, "most": 2}),
    "point-effects": marks("point", rows("low", "high"), {"regions": REGIONS}, effects={"correct": ODDS}),
    "draw": marks("draw", rows(*LINES, own="trial"), {"step": 2}),
    "draw-anchor": marks(
        "draw",
        rows(*LINES, anchor=["", "30"], draw_x=["", "", "4; 10"]),
        {"x": [2, 10], "step": 2, "anchor": 20, "width": 3},
        tolerance=6,
        questions=[SURE],
    ),
    "draw-log": marks("draw", rows("1 2;100 500"), chart=LOG_CHART, wording=SILENT),
    "draw-no-answers": marks("draw", rows(), {"step": 5}, wording=NEUTRAL),
    "draw-effects": marks("draw", rows(*LINES), {"step": 5}, tolerance=5, effects={"correct": ODDS}),
    "arrange": images(rows(image=TRIO, own="trial", captions=["x;y;z", ""]), NEUTRAL, response="arrange"),
    "arrange-unshuffled": marks(
        "arrange",
        rows(image=PAIR),
        {"size": 0.2, "ends": list("LRBT")},
        shuffle_images=False,
        questions=[SURE],
    ),
    "page": images(rows("left", "right", "a;b", "3", own="trial", **PAGES), **PAGE, questions=[SURE]),
    "page-tolerance": images(rows("10", "25.5", **PAGES), **PAGE, tolerance=2, page_size=[300, 200]),
    "page-ids": images(rows("1.1", "1.10", **PAGES), **PAGE),
    "page-no-answers": images(rows(**PAGES), NEUTRAL, **PAGE, time_limit_ms=2500),
    "page-with-options": images(rows("A", "B", **PAGES), options=AB, exposure_ms=500, mask="noise"),
    "page-with-slider": images(rows("20", **PAGES), response="slider"),
    "page-effects-error": images(rows("10", "25", **PAGES), **PAGE, tolerance=2, effects={"error": PIE}),
    "page-effects-correct": images(rows("left", "right", **PAGES), **PAGE, effects={"correct": ODDS}),
    "constant-stimuli": images(levels("A", "B"), method="constant-stimuli", options=AB, repeats=2),
    "constant-stimuli-no-answers": images(
        levels(items=True), method="constant-stimuli", options=AB, log_levels=True, questions=[SURE]
    ),
    "constant-stimuli-images": images(levels("1", "3", image=TRIO, aside="2"), method="constant-stimuli"),
    "staircase": images(levels("A", "B", count=24), method="staircase", options=AB, staircase_trials=14),
    "staircase-fixed": images(
        levels("1", "2", image=PAIR, aside="1"),
        method="staircase",
        staircase_trials=6,
        staircase_steps="fixed",
    ),
    "staircase-reverse": images(
        levels(count=12),
        observer={"threshold": 6, "spread": 0.3},
        method="staircase",
        options=AB,
        staircase_trials=5,
        reverse=True,
        log_levels=True,
        repeats=2,
        order="blocked",
        time_limit_ms=2500,
    ),
    "limits": images(levels(count=9), method="limits", options=AB),
    "limits-reverse": images(
        levels(items=True), method="limits", options=AB, reverse=True, log_levels=True, between=["condition"]
    ),
    "adjustment": images(levels(count=9, practice="a;b;c", aside="2"), method="adjustment", repeats=2),
    "adjustment-log": images(
        levels(image=PAIR, aside="1"), method="adjustment", log_levels=True, reverse=True, order="table"
    ),
    "magnitude-estimation": images(levels(aside="10"), method="magnitude-estimation"),
    "magnitude-estimation-items": images(
        levels(items=True, aside="10"), method="magnitude-estimation", tolerance=1, effects={"time": PIE}
    ),
    "factors": images(FACTORIAL, **CROSSED, baseline="pie / small", repeats=2, max_failed_checks=1),
    "factors-effects": images(FACTORIAL, **CROSSED, effects={"correct": {"size": {"small": 0.3}}}),
    "between": images(FACTORIAL, **CROSSED, between=["chart"]),
    "between-in-the-study": images(FACTORIAL, **CROSSED, top={"between": ["chart"]}),
    "between-conditions": images(rows("A"), options=AB, top={"between": ["condition"]}),
    "blocked": images(FACTORIAL, **CROSSED, order="blocked", repeats=2),
    "table-order": images(FACTORIAL, **CROSSED, order="table", repeats=3),
    "once-per-item": images(FACTORIAL, **CROSSED, once_per_item=True),
    "sample": images(FACTORIAL, **CROSSED, sample=8),
    "sample-uneven": images(rows("A", own="trial"), options=AB, sample=3),
    "every-counterbalance": images(
        FACTORIAL, **CROSSED, between=["chart"], order="blocked", once_per_item=True, sample=2
    ),
    "exposure": images(
        rows("A", exposure_ms=["", "250"]), options=AB, exposure_ms=100, fixation_ms=300, mask="noise"
    ),
    "mask-file": images(rows("1", image=PAIR, exposure_ms=["", "250"]), mask="h", mask_ms=80, width=120),
    "tutorial-and-degrees": images(rows("A"), options=AB, tutorial=["a.png", "shape.svg"], degrees=4),
    "own-columns": images("Image|Answer|Trial|My Note|sure\na|A|1|x|y\nb|B|2", options=AB, questions=[SURE]),
    "listed-frames": images(rows("A", image=TRIO, frame_ms=["", "50"]), options=AB, frame_ms=200, loop=False),
    "gif": images(rows("A", "B", image="one.gif"), options=AB, exposure_ms=900, mask="noise"),
    "gif-among-images": images(
        "image|answer|frame_ms|practice\none.gif;two.gif|1||yes\none.gif;a.png|2|80\ntwo.gif;one.gif|one"
    ),
    "gif-with-point": marks("point", rows("2 20", image="two.gif")),
    "svg": images(rows("A", image="shape.svg"), options=AB, exposure_ms=200, mask="noise"),
    "vega-lite": images(
        """image|answer|param_gap|param_Fill|practice
        bars;bars|1|1;2.5|blue|yes
        bars;bars.vl.json|2|3;4
        bars;a.png|1|5|green"""
    ),
}

LIMITED = {"time_limit_ms": 2500}
TWO_PLOTS = [{"name": "small", "points": 20}, {"name": "large", "points": 30}]
DESIGNS = {
    **{name: design(name) for name in registry.BUILT_IN if name != "text"},
    "text": Case(
        [
            {"experiment": "text", "settings": {"images": ["pictures/a.png"]}},
            {"experiment": "form", "settings": {"questions": FOLLOWING}},
        ],
        "image",
    ),
    "form-effects": design("form", {"observer": {"effects": {"sure": {"baseline": 2}}}}, questions=FOLLOWING),
    "sine-adjustment-no-practice": design(
        "sine-adjustment", LIMITED, practice=False, corrections=["y"], random_starts=3
    ),
    "lie-factor-orders": design("lie-factor", orders=3, other_functions=["inverse"]),
    "gridlines-practice": design("gridlines", {"break_every": 5}, practice_trials=3, trials=12),
    "correlation-jnd-both-ways": design(
        "correlation-jnd",
        bases=[0.5],
        approaches=["above", "below"],
        practice=5,
        max_trials=20,
        calibrate=True,
    ),
    "correlation-jnd-between": design(
        "correlation-jnd", LIMITED, bases=[0.7], designs=TWO_PLOTS, between=True, practice=0
    ),
    "correlation-bisection-checks": design(
        "correlation-bisection", LIMITED, checks=True, rounds=3, practice=2, designs=TWO_PLOTS, repeats=1
    ),
    "common-angle-hierarchy": design("common-angle", hierarchy=True, designs=["hammock", "common-angle"]),
    "hops-two-rounds": design("hops", rounds=2, staircase_trials=20, checks=4),
    "hops-no-checks": design("hops", LIMITED, checks=0, start=3, step_up=2, conditions=["ensemble"]),
    "proportions-practice": design("proportions", practice=3, layouts=2),
    "regression-by-eye-checks": design("regression-by-eye", checks=3, charts=["line"], data_sets=2),
    "you-draw-it-practice": design("you-draw-it", practice=2, datasets=["S", "N"]),
    "you-draw-it-no-practice": design("you-draw-it", LIMITED, practice=0),
    "lineup-rorschach": design("lineup", rorschach=2, replicates=2, panels=6, plots=["box"]),
    "several-blocks": Case(
        [
            {"experiment": "colour-vision", "require": {"at_least": 0.5, "column": "plate_correct"}},
            {"experiment": "proportions", "shuffle": "main", "time_limit_minutes": 0.5},
            {"experiment": "you-draw-it", "shuffle": "main"},
            {"experiment": "demographics"},
        ],
        top={"language": "de"},
    ),
}

CASES = {**{f"images/{name}": case for name, case in IMAGES.items()}, **DESIGNS}
