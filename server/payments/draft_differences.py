"""Comparing a study on Prolific with its study file. A difference is fatal if it stops entry or pay."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from server.payments.audience import ALLOWLIST
from server.payments.listings import SCREEN_OUT, completion_codes, screen_out_terms
from server.payments.service import Listing, printable
from server.recruiters import environment, money
from server.recruiters.prolific import PARAMETERS, Prolific

Terms = Mapping[str, Any]
_DOES = {
    "MANUALLY_REVIEW": "waits for your review",
    "AUTOMATICALLY_APPROVE": "pays the full reward at once",
    "REQUEST_RETURN": "asks them to return their place",
    SCREEN_OUT: "pays the screen-out reward",
    "DYNAMIC_PAYMENT": "pays a part of the reward",
}


class Difference(NamedTuple):
    field: str | None
    """The field of Prolific's study that would mend it, if one can."""
    said: str
    fatal: bool = False
    """People could not get in, could not be paid, or would be paid for nothing."""


def differences(settings: Prolific, wanted: Terms, listing: Listing, name: str) -> list[Difference]:
    """`wanted` is the draft that the file makes now. A field that Prolific leaves out is not compared."""
    return [
        *_of_link(settings, wanted["external_study_url"], listing, name),
        *_of_codes(settings, listing),
        *_of_filters(wanted["filters"], listing.terms),
        *_of_advert(settings, wanted, listing),
    ]


def _of_link(settings: Prolific, wanted: str, listing: Listing, name: str) -> Iterator[Difference]:
    terms, link = listing.terms, listing.url
    if fault := _link_fault(link, wanted, name):
        yield Difference("external_study_url", f"Its link {fault}: {link or 'it is empty'}", True)
    elif absent := [key for key in PARAMETERS if not _carries(link, key)]:
        said = f"Its link does not carry {' or '.join(absent)}: {link}"
        yield Difference("external_study_url", said, "PROLIFIC_PID" in absent)
    if terms.get("prolific_id_option") not in (None, "url_parameters"):
        yield Difference("prolific_id_option", "It is not set to record ids through the link's parameters.")
    if bool(terms.get("is_external_study_url_secure")) != settings.signed_link:
        said = (
            "It does not sign its links, and recruiter.signed_link refuses every link that is not signed."
            if settings.signed_link
            else "It signs its links, but recruiter.signed_link is off, so nothing checks them."
        )
        yield Difference("is_external_study_url_secure", said, settings.signed_link)
    if settings.signed_link and isinstance(at := terms.get("workspace"), str) and at != settings.workspace:
        said = f"It is in the workspace {printable(at, 64)}, so recruiter.workspace would refuse its links."
        yield Difference(None, said, True)


def _link_fault(link: str, wanted: str, name: str) -> str | None:
    page = link.partition("?")[0].rstrip("/")
    if not page.endswith(f"/s/{name}"):
        return f"does not lead to /s/{name}"
    if wanted and page != wanted.partition("?")[0]:
        return f"is not {wanted.partition('?')[0]}"
    if environment.on_this_machine(link):
        if not environment.on_this_machine(environment.prolific_url()):
            return "works only on this computer"
    elif not link.startswith("https://"):
        return "does not use HTTPS"
    if any(pair.partition("=")[0] in ("preview", "pass") for pair in _pairs(link)):
        return "is a preview or one person's link, which gives nobody their own completion code"
    return None


def _pairs(link: str) -> list[str]:
    """Not decoded: Prolific fills in a placeholder only as it is written."""
    return urlsplit("?" + link.partition("?")[2]).query.split("&")


def _carries(link: str, key: str) -> bool:
    return [pair for pair in _pairs(link) if pair.startswith(f"{key}=")] == [key + "={{%" + key + "%}}"]


def _of_codes(settings: Prolific, listing: Listing) -> Iterator[Difference]:
    theirs = {entry.get("code"): entry for entry in listing.terms.get("completion_codes") or ()}
    endings = {code: ending for ending, code in settings.codes().items()}
    for ours in completion_codes(settings):
        ending, meant, entry = endings[ours["code"]], ours["actions"][0], theirs.get(ours["code"])
        pays = ending == "finished" or meant["action"] == SCREEN_OUT
        key = f"{ending}_code ({ours['code']})"
        if entry is None:
            yield Difference("completion_codes", f"It does not know the study file's {key}.", pays)
        elif entry.get("actor") == "researcher":
            yield Difference("completion_codes", f"It does not let participants hand in the {key}.", pays)
        elif entry.get("actions") is not None:
            does = {action.get("action") for action in entry["actions"]} & _DOES.keys() or {"MANUALLY_REVIEW"}
            if does != {meant["action"]}:
                said = f"Its {key} {' and '.join(_DOES[one] for one in sorted(does))}"
                if ending == "finished":
                    fatal = not does <= {"MANUALLY_REVIEW", "AUTOMATICALLY_APPROVE"}
                else:  # anyone can get the other codes without doing the study
                    fatal = pays or ("AUTOMATICALLY_APPROVE" in does and ending != "screened_out")
                yield Difference(
                    "completion_codes", f"{said}. By the study file, it {_DOES[meant['action']]}.", fatal
                )
            elif meant["action"] == SCREEN_OUT:
                yield from _of_screen_outs(meant, listing)


def _of_screen_outs(meant: Terms, listing: Listing) -> Iterator[Difference]:
    ours, theirs = (meant["fixed_screen_out_reward"], meant["slots"]), screen_out_terms(listing)
    # Once published, the places can be raised without the file, and publish itself looks after them.
    if theirs and (theirs[0] != ours[0] if listing.published else theirs != ours):
        there, here = (f"{money.show(pay, listing.currency)} to {slots:,}" for pay, slots in (theirs, ours))
        yield Difference("completion_codes", f"It pays {there} screened-out people, and the file {here}.")


def _of_filters(wanted: list[dict[str, Any]], terms: Terms) -> Iterator[Difference]:
    if terms.get("filters") is None:
        return
    ours, theirs = _chosen(wanted), _chosen(terms["filters"])
    for kind in {**ours, **theirs}:
        if kind not in theirs:
            open_to_all = kind == ALLOWLIST and not any("allowlist" in other for other in theirs)
            yield Difference("filters", f"It lacks the filter {kind}.", open_to_all)
        elif kind not in ours:
            yield Difference("filters", f"It has the filter {kind}, which the study file lacks.")
        elif ours[kind] != theirs[kind]:
            yield Difference("filters", f"Its filter {kind} does not choose the same people as the file's.")


def _chosen(filters: list[dict[str, Any]]) -> dict[str, object]:
    """What each filter selects, without the order of its values or the empty fields that Prolific adds."""
    return {
        printable(str(one.get("filter_id")), 64): (
            sorted(map(str, one.get("selected_values") or ())),
            {end: at for end, at in (one.get("selected_range") or {}).items() if at is not None},
        )
        for one in filters
    }


def _of_advert(settings: Prolific, wanted: Terms, listing: Listing) -> Iterator[Difference]:
    terms = listing.terms
    stated = money.show(wanted["reward"], settings.currency)
    if stated != (offered := money.show(listing.reward, listing.currency)):
        field = "reward" if wanted["reward"] != listing.reward else None
        yield Difference(field, f"The study file's reward is {stated}, but Prolific pays {offered}.")
    if listing.minutes not in (None, settings.minutes):
        said = f"It is said to take {listing.minutes:g} minutes, and the file says {settings.minutes}."
        yield Difference("estimated_completion_time", said)
    if (devices := terms.get("device_compatibility")) is not None:
        every = ["desktop", "mobile", "tablet"]
        there, here = (", ".join(sorted(set(one)) or every) for one in (devices, settings.devices))
        if there != here:
            yield Difference(
                "device_compatibility", f"It is open to {printable(there)}, and the file to {here}."
            )
    for field, what in (("name", "title"), ("description", "description")):
        if terms.get(field) not in (None, wanted[field]):
            yield Difference(field, f"Its {what} is not the study file's.")
    if (terms.get("submissions_config") or {}).get("max_submissions_per_participant") not in (None, 1):
        yield Difference("submissions_config", "It lets a person take part again, and we turn them away.")


def mending(found: list[Difference], wanted: Terms) -> dict[str, Any]:
    """The fields to send so that a draft matches its file. The others stay as they are on Prolific."""
    unsaid = {
        "is_external_study_url_secure": False,
        "submissions_config": {"max_submissions_per_participant": 1},
    }
    return {one.field: {**unsaid, **wanted}[one.field] for one in found if one.field}
