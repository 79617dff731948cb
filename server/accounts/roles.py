"""The owners and viewers of each study."""

from collections.abc import Sequence
from typing import Any, Literal

from sqlalchemy import Connection, select

from server.accounts import audit, directory
from server.accounts.researcher import Researcher
from server.errors import Refusal
from server.storage.schema import accounts, members, studies

Role = Literal["owner", "viewer"]
ROLES: tuple[Role, ...] = ("owner", "viewer")


def held_by(connection: Connection, person: Researcher) -> dict[str, Role]:
    """The person's role in each study that they may see, by its name. An administrator owns every study."""
    if person.administrator:
        return dict.fromkeys(connection.scalars(select(studies.c.name)), "owner")
    query = select(studies.c.name, members.c.role).join_from(members, studies)
    return {row.name: row.role for row in connection.execute(query.where(members.c.account_id == person.id))}


def role_of(connection: Connection, person: Researcher, study: str) -> Role | None:
    """Return a person's role in a study, or None if they have none or there is no such study."""
    return held_by(connection, person).get(study)


def grant(connection: Connection, study_id: int, account_id: int | None, role: Role | None) -> None:
    """Replace an account's role, or take it away. The built-in administrator (id None) needs none."""
    theirs = (members.c.study_id == study_id) & (members.c.account_id == account_id)
    connection.execute(members.delete().where(theirs))
    if role and account_id is not None:
        connection.execute(members.insert().values(study_id=study_id, account_id=account_id, role=role))


def share(connection: Connection, by: Researcher, study: str, name: str, role: Role | None) -> str:
    """Change an account's role, and record who changed it. Returns the new role in words."""
    # Locked, or two owners who leave at once would each count on the other.
    study_id = (
        connection.execute(select(studies.c.id).where(studies.c.name == study).with_for_update()).one().id
    )
    account = directory.named(connection, name)
    now = {"owner": "is now an owner", "viewer": "is now a viewer", None: "is no longer an owner or a viewer"}
    said = f"{account.name} {now[role]}"
    if role == {row.account: row.role for row in listed(connection, study)}.get(account.name):
        return said
    grant(connection, study_id, account.id, role)
    if not by.administrator and not any(row.role == "owner" for row in listed(connection, study)):
        raise Refusal(400, "last_owner", "You are the study's only owner. Make someone else an owner first.")
    audit.record(connection, by, "changed access", study, said)
    return said


def listed(connection: Connection, study: str | None = None) -> Sequence[Any]:
    """Each `account`, `study` and `role`, in one study or in all."""
    query = select(accounts.c.name.label("account"), studies.c.name.label("study"), members.c.role)
    query = query.select_from(members.join(accounts).join(studies)).order_by("role", "account", "study")
    return connection.execute(query.where(studies.c.name == study) if study else query).all()
