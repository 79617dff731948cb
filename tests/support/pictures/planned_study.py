"""A study of a short test, a task with two factors and a follow-up rating, and a form, for tests of plans."""

import tomlkit

from tests.support.pictures.own_images import write_inputs

SURE = {"name": "sure", "text": "How sure?", "type": "scale"}
QUESTIONS = [
    {"name": "trust", "text": "Agree?", "type": "matrix", "rows": ["Fair", "Clear", "Slanted"], "max": 7},
    {"name": "age", "text": "Age?", "type": "number", "min": 18, "max": 80},
    {"name": "use", "text": "How often?", "options": ["never", "weekly", "daily"], "other": "Otherwise"},
    {"name": "kinds", "text": "Which?", "type": "multiple", "options": ["bar", "pie", "map"]},
    {"name": "said", "text": "Anything?", "type": "text"},
]


def write_planned(folder, *outcomes, **rules):
    """Write the study with this plan, and return its file. The factor `framing` varies between people."""
    test = [{"image": f"t{n}.png", "answer": "Yes"} for n in range(4)]
    task = [
        {
            "image": f"{framing}{chart}{n}.png",
            "framing": framing,
            "chart": chart,
            "item": n,
            "answer": "Yes",
            "size": n,
        }
        for framing in ("gain", "loss")
        for chart in ("bar", "pie")
        for n in range(6)
    ]
    more = {"factors": ["framing", "chart"], "baseline": "gain / pie", "questions": [SURE]}
    blocks = []
    for name, rows, settings in (("test", test, {}), ("task", task, more)):
        (folder / name).mkdir(exist_ok=True)
        inputs = {key: f"{name}/{path}" for key, path in write_inputs(folder / name, rows).items()}
        settings = {**inputs, "options": ["Yes", "No"], **settings}
        blocks.append({"experiment": "images", "settings": settings, "wording": {"prompt": "?"}})
    blocks.append({"experiment": "form", "settings": {"questions": QUESTIONS}})
    study = {"between": ["framing"], "blocks": blocks, "analysis": {**rules, "outcomes": list(outcomes)}}
    (file := folder / "study.toml").write_text(tomlkit.dumps(study), encoding="utf-8")
    return file
