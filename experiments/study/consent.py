"""The sample consent text, and whether a study's own text tells of what is recorded."""

import re

SAMPLE = """\
# A study of how people read charts

You will look at some pictures and answer a question about each.

We store your answers, your clicks and their times, the size of your window, your kind of device and input,
and whether a high-contrast theme is on. To tell people from programs, we also store a summary of how you gave
each answer: how far the mouse pointer moved, how long you pressed, and how many keys you pressed and how
fast, but never which keys. Your network address and your browser's traits are kept only as one-way codes, to
notice repeat entries.

We also note whether your browser darkens the page. Your browser keeps what you enter until it has reached us,
so that a reload loses nothing.

Taking part is voluntary. You may stop at any time by closing this page.
"""

# In English, German, French, Spanish, Portuguese and Chinese. A word is a hint, and no reading of the text.
_POINTER = (
    r"mouse|pointer|cursor|maus|zeiger|souris|curseur|pointeur|ratón|puntero|\brato\b|ponteiro|鼠标|滑鼠"
)
_KEYS = (
    r"\bkey(s|stroke|board|press| press)|typing|tast(e|at)|touche|clavier|frappe|tecla|按键|按鍵|键盘|鍵盤"
)
_PATH = r"\btrail|\bpath|trajec|trayec|trajet|\bspur|pfad|verlauf|tracé|recorrido|percurso|轨迹|軌跡"
_READABLE = ("en", "de", "fr", "es", "pt", "zh")


def unmentioned(consent: str, language: str, *, summary: bool, trails: bool, chosen: bool) -> list[str]:
    """Return a warning for each kind of recorded input that the consent text does not seem to mention.

    In a language whose keywords we lack, the warnings stop once `input_summary` is set (`chosen`).
    """
    if chosen and language.partition("-")[0].lower() not in _READABLE:
        return []

    def lacks(*topics: str) -> bool:
        return not all(re.search(topic, consent, re.IGNORECASE) for topic in topics)

    warnings = []
    if summary and lacks(_POINTER, _KEYS):
        warnings.append(
            "The consent does not seem to mention that a summary of mouse movement and key timing is stored "
            "with each answer. Add a sentence (docs/recruit/privacy.md has one), or set "
            "input_summary = false under [privacy]."
        )
    if trails and lacks(_POINTER, _PATH):
        warnings.append(
            "The consent does not seem to mention that the whole path of the mouse pointer is stored. Add a "
            "sentence (docs/recruit/privacy.md has one), or remove pointer_trails under [privacy]."
        )
    return warnings
