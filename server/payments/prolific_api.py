"""The client for Prolific's REST API. It retries a call only where that cannot pay anyone twice."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from itertools import count
from typing import Annotated, Any, Literal, TypeVar

import httpx
from pydantic import AliasPath, BaseModel, Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from server.payments.service import (
    ID,
    TRIES,
    Bonus,
    Listing,
    Refused,
    Service,
    Standing,
    Submission,
    Unknown,
    back_off,
    printable,
)
from server.recruiters import environment, money

PAGE_SIZE = 100
Retry = Literal["always", "if_throttled", "never"]
Id = Annotated[str, Field(pattern=f"^{ID}$")]
_STANDINGS: dict[str, Standing] = {
    "RESERVED": "active",
    "ACTIVE": "active",
    "AWAITING REVIEW": "awaiting",
    "APPROVED": "approved",
    "PARTIALLY APPROVED": "approved",
    "REJECTED": "rejected",
    "SCREENED OUT": "screened_out",
    "TIMED OUT": "timed_out",
    "RETURNED": "returned",
}


def _or_nothing(value: Any, read: ValidatorFunctionWrapHandler) -> Any:
    try:
        return read(value)
    except ValidationError:
        return None


Value = TypeVar("Value")
Extra = Annotated[Value | None, WrapValidator(_or_nothing)]
"""A field that we can do without, whether it is absent, null or of a shape that we do not know."""


class _Action(BaseModel, extra="allow"):
    action: Extra[str] = None
    fixed_screen_out_reward: Extra[int] = None
    slots: Extra[int] = None


class _Code(BaseModel, extra="allow"):
    code: Extra[str] = None
    actions: Extra[list[_Action]] = None


class _Filter(BaseModel):
    filter_id: str
    selected_values: Extra[list[Any]] = None
    selected_range: Extra[dict[str, Any]] = None


class _Study(BaseModel):
    id: Id
    status: str
    reward: float
    total_available_places: int
    name: Extra[str] = None
    description: Extra[str] = None
    estimated_completion_time: Extra[float] = None
    currency_code: Extra[str] = None
    external_study_url: Extra[str] = None
    prolific_id_option: Extra[str] = None
    is_external_study_url_secure: Extra[bool] = None
    workspace: Extra[str] = None
    completion_codes: Extra[list[_Code]] = None
    device_compatibility: Extra[list[str]] = None
    filters: Extra[list[_Filter]] = None
    submissions_config: Extra[dict[str, Any]] = None


class _Row(BaseModel):
    id: Id
    participant_id: Id
    status: str
    study_code: Extra[str] = None
    started_at: Extra[datetime] = None
    completed_at: Extra[datetime] = None
    return_requested: Any = None


class _Page(BaseModel):
    results: list[_Row]
    links: Extra[dict[str, dict[str, Any] | None]] = Field(None, alias="_links")
    count: Extra[int] = Field(None, validation_alias=AliasPath("meta", "count"))


class _Paid(BaseModel):
    bonus_payments: list[float] | None = None
    """No Extra: a shape that we cannot read must not pass for "nothing was paid"."""


class _Batch(BaseModel):
    id: Id
    amount: float


class _Cost(BaseModel):
    total_cost: float


Shape = TypeVar("Shape", bound=BaseModel)


class ProlificApi(Service):
    name = recruiter = "prolific"
    title = "Prolific"
    batch = 200
    lists_active = True
    review_days = 21

    def __init__(self, currency: str) -> None:
        """`currency` stands in if Prolific names none."""
        self._currency = currency
        self._client = httpx.Client(
            base_url=f"{environment.prolific_url()}/api/v1",
            headers=environment.prolific_headers(),
            timeout=60,
            verify=environment.certificates(),
        )

    def create(self, draft: dict[str, Any]) -> Listing:
        return self._listing(self._call("POST", "/studies/", "if_throttled", json=draft))

    def transition(self, listing: Listing, action: str) -> None:
        self._call("POST", f"/studies/{listing.id}/transition/", "if_throttled", json={"action": action})

    def update(self, listing: Listing, changes: dict[str, Any]) -> Listing:
        """Returns the study as it then is. Once it is published, little but its places can change."""
        return self._listing(self._call("PATCH", f"/studies/{listing.id}/", "if_throttled", json=changes))

    def request_return(self, submission: Submission, reason: str) -> None:
        asked = {"request_return_reasons": [reason]}
        self._call("POST", f"/submissions/{submission.id}/request-return/", "if_throttled", json=asked)

    def message(self, listing: Listing, people: Sequence[str], text: str) -> None:
        sent = {"ids": list(people), "body": text, "study_id": listing.id}
        self._call("POST", "/messages/bulk/", "if_throttled", json=sent)

    def cost(self, reward: int, places: int) -> int:
        """With fees and tax."""
        asked = {"reward": reward, "total_available_places": places}
        return round(_read(_Cost, self._call("POST", "/study-cost-calculator/", json=asked)).total_cost)

    def listing(self, remote_id: str) -> Listing | None:
        response = self._get_if_there(f"/studies/{remote_id}/")
        return self._listing(response) if response else None

    def submissions(self, listing: Listing) -> list[Submission]:
        rows: dict[str, _Row] = {}
        promised = 0
        for number in count(1):
            # The next link only says whether to go on: following it would send the token wherever it points.
            asked = {"study": listing.id, "page": number, "page_size": PAGE_SIZE, "ordering": "started_at"}
            response = self._get_if_there("/submissions/", params=asked)
            if response is None:
                break
            page, before = _read(_Page, response), len(rows)
            rows.update((row.id, row) for row in page.results)
            promised, links = page.count or 0, page.links or {}
            if len(rows) == before or ("next" in links and not (links["next"] or {}).get("href")):
                break
        if len(rows) < promised:
            raise Unknown(f"Prolific counts {promised} submissions but listed {len(rows)}. Run this again.")
        return [_submission(row, listing) for row in rows.values()]

    def approve(self, submissions: Sequence[Submission]) -> None:
        self._call("POST", "/submissions/bulk-approve/", json={"submission_ids": [s.id for s in submissions]})

    def approve_one(self, submission: Submission) -> None:
        """Slower than the bulk call, but it answers with the outcome, and with the reason for a refusal."""
        self._call("POST", f"/submissions/{submission.id}/transition/", json={"action": "APPROVE"})

    def bonuses(self, submission: Submission) -> int:
        paid = _read(_Paid, self._call("GET", f"/submissions/{submission.id}/")).bonus_payments
        return sum(map(round, paid or ()))

    def prepare_bonuses(self, bonuses: Sequence[Bonus], reason: str) -> Callable[[], object]:
        listing, total = bonuses[0].submission.listing, sum(bonus.amount for bonus in bonuses)
        rows = "\n".join(f"{bonus.submission.id},{money.units(bonus.amount)}" for bonus in bonuses)
        asked = {"study_id": listing.id, "csv_bonuses": rows}
        batch = _read(_Batch, self._call("POST", "/submissions/bonus-payments/", json=asked))
        if round(batch.amount) != total:
            theirs, ours = (money.show(one, listing.currency) for one in (round(batch.amount), total))
            raise Refused(f"Prolific adds these bonuses up to {theirs}, not {ours}, so they were not sent.")
        # Each repeat of this call would pay again.
        return partial(self._call, "POST", f"/bulk-bonus-payments/{batch.id}/pay/", "never")

    def _listing(self, response: httpx.Response) -> Listing:
        study = _read(_Study, response)
        return Listing(
            study.id,
            printable(study.status).upper().replace("_", " "),
            study.status.upper() != "UNPUBLISHED",
            round(study.reward),
            printable(study.currency_code or self._currency),
            study.total_available_places,
            study.estimated_completion_time,
            printable(study.external_study_url or "", 2000),
            study.model_dump(exclude_unset=True),
        )

    def _get_if_there(self, path: str, **request: Any) -> httpx.Response | None:
        try:
            return self._call("GET", path, **request)
        except Refused as refusal:
            if refusal.status != 404:
                raise
            return None

    def _call(self, method: str, path: str, retry: Retry = "always", **request: Any) -> httpx.Response:
        """Raises Refused only if none of the tries can have taken effect."""
        doubt: Unknown | None = None
        for attempt in range(TRIES):
            problem: Refused | Unknown
            asked_s = 0.0
            try:
                response = self._client.request(method, path, **request)
            except (httpx.ConnectError, httpx.ConnectTimeout) as error:
                raise doubt or Refused(f"Prolific cannot be reached: {error}.") from None
            except httpx.RequestError as error:
                problem = Unknown(f"Prolific's reply was lost ({type(error).__name__}).")
            else:
                if response.is_success:
                    return response
                problem = _problem(response)
                with suppress(ValueError):
                    asked_s = float(response.headers.get("Retry-After", ""))
            doubt = problem if isinstance(problem, Unknown) else doubt
            again = retry == "always" if isinstance(problem, Unknown) else problem.status == 429
            if not again or retry == "never" or attempt == TRIES - 1:
                break
            back_off(attempt, asked_s)
        raise problem if method == "GET" else doubt or problem


def _read(shape: type[Shape], response: httpx.Response) -> Shape:
    try:
        return shape.model_validate_json(response.content)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        where = ".".join(map(str, first["loc"])) or "the body"
        raise Unknown(f"Prolific's reply is not as documented: {where}: {first['msg']}.") from None


def _submission(row: _Row, listing: Listing) -> Submission:
    status = printable(row.status).upper().replace("_", " ")
    began, ended = row.started_at, row.completed_at
    taken = ended.timestamp() - began.timestamp() if began and ended else 0
    code = printable(row.study_code or "", 64) or None
    standing = _STANDINGS.get(status.replace("-", " "), "gone")
    completed_ms = round(ended.timestamp() * 1000) if ended else None
    more = (code, taken / 60 or None, completed_ms, bool(row.return_requested))
    return Submission(row.id, row.participant_id, listing, standing, status, *more)


def _problem(response: httpx.Response) -> Refused | Unknown:
    status = response.status_code
    try:
        body = response.json()
    except ValueError:
        body = None
    inner = body.get("error", body) if isinstance(body, dict) else body
    if isinstance(inner, dict):
        known = [inner.get(key) for key in ("title", "message", "detail", "additional_information")]
        inner = known if any(known) else inner
    said = printable(
        (_words(inner) or response.reason_phrase).replace(environment.prolific_token(), "[token]")
    )
    hint = f" Check {environment.TOKEN}." if status in (401, 403) else ""
    message = f"Prolific answered {status}: {said.rstrip('.')}.{hint}"
    return Refused(message, status) if 400 <= status < 500 and status != 408 else Unknown(message)


def _words(detail: Any) -> str:
    """A string, a list of strings, or a map from a field to its messages."""
    if isinstance(detail, dict):
        return "; ".join(f"{field}: {_words(said)}" for field, said in detail.items())
    if isinstance(detail, list):
        return "; ".join(filter(None, map(_words, detail)))
    return "" if detail is None else str(detail).rstrip(".")
