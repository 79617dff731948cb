"""Recorded input, played to the player's own summarising code with the times that it had."""

from server.runs import quality
from server.storage.schema import participants
from server.studies import lookup

# A browser stamps an event itself, so these are plain objects, handed to the listeners that the player adds.
PLAY = """async (trials) => {
    const { makeWatch } = await import("/static/player/input_summary/watch.js");
    const heard = {};
    const source = { addEventListener: (type, handler) => (heard[type] ??= []).push(handler) };
    const watch = makeWatch({ input_summary: true, pointer_trails: false }, source);
    return trials.map((events) => {
        const target = document.createElement("textarea");
        watch.begin(() => {}, events[0].timeStamp);
        for (const event of events) {
            if (event.type === "input") target.value += "x".repeat(event.chars);
            for (const handler of heard[event.type] ?? []) handler({ target, ...event });
        }
        return watch.end(events.at(-1).timeStamp);
    });
}"""


def summaries(page, trials):
    """One person's summary for each trial, which is a list of events. `page` is any page of the server."""
    return page.evaluate(PLAY, trials)


def moves(points):
    return [{"type": "pointermove", "timeStamp": ms, "clientX": x, "clientY": y} for ms, x, y in points]


def press(ms, x, y, held=80, **keys):
    at = {"clientX": x, "clientY": y, "pointerType": "mouse", "pointerId": 1, "button": 0, "width": 1}
    at |= {"timeStamp": ms, "detail": 1, "buttons": 1, **keys}
    up = at | {"type": "pointerup", "timeStamp": ms + held}
    return [at | {"type": "pointerdown"}, at | {"type": "mousedown"}, up]


def text(ms, chars, kind="insertText", **keys):
    return [{"type": "input", "timeStamp": ms, "chars": chars, "inputType": kind, **keys}]


def key(ms, held=5, chars=1, **keys):
    at = {"code": "KeyX", "timeStamp": ms, **keys}
    return [at | {"type": "keydown"}, *text(ms, chars), at | {"type": "keyup", "timeStamp": ms + held}]


def flags_of(lab, ids=None, name="study"):
    """Each flagged participant's evidence, by pseudonym and flag."""
    with lab.store.db.snapshot() as connection:
        names = {row.id: row.pseudonym for row in connection.execute(participants.select())}
        found = quality.flags(connection, lookup.require(connection, name), ids)
    return {names[who]: dict(theirs) for who, theirs in found.items()}
