"""MTurk's requester API through boto3, with its automatic retries off: a repeat could pay again."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any

from server.errors import SetupError
from server.payments.service import (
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
from server.recruiters import money
from server.recruiters.environment import service_url

_STANDINGS: dict[str, Standing] = {"Submitted": "awaiting", "Approved": "approved", "Rejected": "rejected"}


def make_client(live: bool) -> Any:
    try:
        import boto3
        from botocore.config import Config
        from botocore.exceptions import BotoCoreError
    except ImportError:
        raise SetupError(
            'MTurk needs boto3: install perceptlab with the extra, pip install ".[mturk]".'
        ) from None
    host = "mturk-requester" if live else "mturk-requester-sandbox"
    url = service_url("PERCEPTLAB_MTURK_URL", f"https://{host}.us-east-1.amazonaws.com")
    config = Config(retries={"total_max_attempts": 1}, connect_timeout=15)
    try:
        return boto3.Session().client("mturk", "us-east-1", endpoint_url=url, config=config)
    except BotoCoreError as error:
        raise SetupError(f"The AWS settings cannot be used: {error}.") from None


class MTurkApi(Service):
    recruiter = "mturk"
    batch = 1
    lists_active = False

    def __init__(self, live: bool) -> None:
        self.live = live
        self.name, self.title = ("mturk", "MTurk") if live else ("mturk-sandbox", "MTurk's sandbox")
        self._client = make_client(live)

    def create(self, hit: dict[str, Any], token: str) -> str:
        try:
            made = self._call("create_hit", **hit, RequesterAnnotation=token, UniqueRequestToken=token)
        except Refused as refusal:
            if "HitAlreadyExists" not in str(refusal):
                raise
            if named := re.search(r"\b[A-Z0-9]{20,64}\b", str(refusal)):
                return named[0]
            raise Unknown(str(refusal)) from None
        return str(made["HIT"]["HITId"])

    def add_places(self, listing: Listing, more: int, token: str) -> None:
        self._call(
            "create_additional_assignments_for_hit",
            HITId=listing.id,
            NumberOfAdditionalAssignments=more,
            UniqueRequestToken=token,
        )

    def expire_at(self, listing: Listing, seconds: float) -> None:
        self._call(
            "update_expiration_for_hit", HITId=listing.id, ExpireAt=datetime.fromtimestamp(seconds, UTC)
        )

    def find(self, token: str) -> str | None:
        hits = self._pages("list_hits", "HITs")
        return next((hit["HITId"] for hit in hits if hit.get("RequesterAnnotation") == token), None)

    def listing(self, remote_id: str) -> Listing | None:
        try:
            hit = self._call("get_hit", HITId=remote_id)["HIT"]
        except Refused as refusal:
            if "HITDoesNotExist" not in str(refusal):
                raise
            return None
        status = f"{hit['HITStatus']}, on offer until {hit['Expiration'].astimezone(UTC):%Y-%m-%d %H:%M} UTC"
        return Listing(
            hit["HITId"], status, True, money.parse(hit["Reward"], "USD"), "USD", hit["MaxAssignments"]
        )

    def submissions(self, listing: Listing) -> list[Submission]:
        return [
            Submission(
                row["AssignmentId"],
                row["WorkerId"],
                listing,
                _STANDINGS.get(row["AssignmentStatus"], "gone"),
                row["AssignmentStatus"],
            )
            for row in self._pages("list_assignments_for_hit", "Assignments", HITId=listing.id)
        ]

    def approve(self, submissions: Sequence[Submission]) -> None:
        (only,) = submissions
        self._call("approve_assignment", AssignmentId=only.id)

    def bonuses(self, submission: Submission) -> int:
        rows = self._pages("list_bonus_payments", "BonusPayments", AssignmentId=submission.id)
        return sum(money.parse(row["BonusAmount"], "USD") for row in rows)

    def prepare_bonuses(self, bonuses: Sequence[Bonus], reason: str) -> Callable[[], object]:
        (bonus,) = bonuses
        return partial(
            self._call,
            "send_bonus",
            WorkerId=bonus.submission.person,
            AssignmentId=bonus.submission.id,
            BonusAmount=money.units(bonus.amount),
            Reason=reason,
            UniqueRequestToken=bonus.token,
        )

    def _pages(self, operation: str, key: str, **request: Any) -> Iterator[dict[str, Any]]:
        while True:
            page = self._call(operation, **request, MaxResults=100)
            yield from page.get(key, ())
            if page.get("NextToken") in (None, "", request.get("NextToken")):
                return
            request["NextToken"] = page["NextToken"]

    def _call(self, operation: str, **request: Any) -> Any:
        for attempt in range(TRIES - 1):
            try:
                return self._try(operation, request)
            except Refused as refusal:
                if refusal.status != 429:
                    raise
            except Unknown:
                if not operation.startswith(("get_", "list_")):
                    raise
            back_off(attempt)
        return self._try(operation, request)

    def _try(self, operation: str, request: dict[str, Any]) -> Any:
        from botocore import exceptions as aws

        try:
            return getattr(self._client, operation)(**request)
        except aws.ClientError as error:
            reply = error.response
            code, status = reply["Error"].get("Code"), reply["ResponseMetadata"].get("HTTPStatusCode") or 500
            said = printable(reply["Error"].get("Message") or "")
            message = f"{self.title} answered {reply.get('TurkErrorCode') or code}: {said}"
            if code == "ThrottlingException":
                raise Refused(message, 429) from None
            if code == "ServiceFault" or status == 408 or not 400 <= status < 500:
                raise Unknown(message) from None
            raise Refused(message, status) from None
        except (aws.NoCredentialsError, aws.PartialCredentialsError):
            raise Refused("Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE.") from None
        except aws.ParamValidationError as error:
            raise Refused(str(error)) from None
        except (aws.EndpointConnectionError, aws.ConnectTimeoutError):
            raise Refused(
                f"{self.title} cannot be reached. Amazon announced its closure for 30 September 2026."
            ) from None
        except aws.BotoCoreError as error:
            raise Unknown(f"The reply from {self.title} was lost ({type(error).__name__}).") from None
