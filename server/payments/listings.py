"""Turning a study file into the request that posts it: a draft on Prolific, or a HIT on MTurk."""

from typing import Any
from xml.sax.saxutils import escape

from server.errors import SetupError
from server.payments.service import Listing
from server.recruiters import money
from server.recruiters.mturk import MTurk
from server.recruiters.prolific import Prolific

SCREEN_OUT = "FIXED_SCREEN_OUT_PAYMENT"
LARGE_HIT = 10
"""From this many places MTurk doubles its fee, and a HIT begun below it cannot grow to it."""
_QUESTION = "http://mechanicalturk.amazonaws.com/AWSMechanicalTurkDataSchemas/2006-07-14/ExternalQuestion.xsd"
_APPROVAL_RATE = "000000000000000000L0"
_APPROVED_HITS = "00000000000000000040"
_LOCALE = "00000000000000000071"


def prolific_draft(
    settings: Prolific, name: str, title: str, link: str, places: int, filters: list[dict[str, Any]]
) -> dict[str, Any]:
    draft = {
        "name": title,
        "internal_name": name,
        "description": settings.description,
        "external_study_url": link,
        "prolific_id_option": "url_parameters",
        "total_available_places": places,
        "estimated_completion_time": settings.minutes,
        "reward": money.cents(settings.reward),
        "completion_codes": completion_codes(settings),
        "device_compatibility": list(settings.devices),
        "filters": filters,
    }
    optional = {"project": settings.project, "is_external_study_url_secure": settings.signed_link}
    return draft | {key: value for key, value in optional.items() if value}


def completion_codes(settings: Prolific) -> list[dict[str, Any]]:
    """No code approves by itself: one code serves everyone, and can be passed around."""
    review = {"action": "MANUALLY_REVIEW"}
    screened: dict[str, Any] = review
    if settings.screen_out_reward:
        screened = {
            "action": SCREEN_OUT,
            "fixed_screen_out_reward": money.cents(settings.screen_out_reward),
            "slots": settings.screen_out_places,
        }
    kinds = {
        "finished": ("COMPLETED", review),
        "screened_out": ("SCREENED_OUT", screened),
        "no_consent": ("NO_CONSENT", _ask_return("Did not give consent")),
        "wrong_device": ("INCOMPATIBLE_DEVICE", _ask_return("Screen too small")),
        "turned_away": ("OTHER", _ask_return("The study is full or closed, or was taken before")),
    }
    return [
        {"code": code, "code_type": kinds[ending][0], "actions": [kinds[ending][1]]}
        for ending, code in settings.codes().items()
        if code
    ]


def screen_out_terms(listing: Listing) -> tuple[int, int] | None:
    """What a study on Prolific pays for a screen-out, and to how many people."""
    for code in listing.terms.get("completion_codes") or ():
        for action in code.get("actions") or ():
            if action.get("action") == SCREEN_OUT:
                return round(action.get("fixed_screen_out_reward") or 0), round(action.get("slots") or 0)
    return None


def _ask_return(reason: str) -> dict[str, str]:
    return {"action": "REQUEST_RETURN", "return_reason": reason}


def mturk_hit(settings: MTurk, title: str, link: str, places: int) -> dict[str, Any]:
    if len(title) > 128:
        raise SetupError(f"title: MTurk takes at most 128 characters, and this has {len(title)}.")
    question = f"<ExternalURL>{escape(link)}</ExternalURL><FrameHeight>0</FrameHeight>"
    return {
        "Title": title,
        "Description": settings.description,
        "Keywords": ",".join(settings.keywords),
        "Reward": money.units(money.cents(settings.reward)),
        "MaxAssignments": places,
        "LifetimeInSeconds": settings.lifetime_hours * 3600,
        "AssignmentDurationInSeconds": settings.allowed_minutes * 60,
        "AutoApprovalDelayInSeconds": settings.auto_approve_days * 86_400,
        "Question": f'<ExternalQuestion xmlns="{_QUESTION}">{question}</ExternalQuestion>',
        "QualificationRequirements": _qualifications(settings),
    }


def _qualifications(settings: MTurk) -> list[dict[str, Any]]:
    floors = {_APPROVAL_RATE: settings.min_approval_rate, _APPROVED_HITS: settings.min_approved_hits}
    needed: list[dict[str, Any]] = [
        {"QualificationTypeId": kind, "Comparator": "GreaterThanOrEqualTo", "IntegerValues": [least]}
        for kind, least in floors.items()
        if least
    ]
    if settings.locales:
        where = [
            dict(zip(("Country", "Subdivision"), one.split("-"), strict=False)) for one in settings.locales
        ]
        needed.append({"QualificationTypeId": _LOCALE, "Comparator": "In", "LocaleValues": where})
    return needed


def mturk_cost(reward: int, places: int, total: int) -> int:
    """For `places` of a HIT that has `total`, with the fee as last published: 20%, or 40% for a large HIT."""
    percent = 40 if total >= LARGE_HIT else 20
    return places * (reward + max((reward * percent + 50) // 100, 1))
