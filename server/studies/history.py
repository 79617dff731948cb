"""A study's versions: listing them, and going back to one."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Row, func, select

from experiments.study.plan.settings import Plan
from experiments.study.studyfile import Recruitment, parse_plan
from server import recruiters
from server.errors import SetupError
from server.storage.schema import now_ms, participants, studies, versions
from server.storage.store import Store
from server.storage.versions import abandoned
from server.studies import lookup
from server.studies.lookup import Registered


def listed(connection: Connection, study: Registered) -> Sequence[Row[Any]]:
    """Return the rows of a study's versions, oldest first, each with the number of its real participants."""
    real = (participants.c.version_id == versions.c.id) & (participants.c.kind == "real")
    query = select(
        versions,
        select(func.count()).where(real).scalar_subquery().label("people"),
        (versions.c.id == study.version_id).label("current"),
        versions.c.id.in_(abandoned(connection, study.id, study.version_id)).label("rolled_back"),
    )
    return connection.execute(query.where(versions.c.study_id == study.id).order_by(versions.c.number)).all()


def numbered(connection: Connection, study: Registered, number: int | None) -> Row[Any]:
    """The version `number`, or without one the last before the current that was not itself taken back."""
    every = listed(connection, study)
    now = next(one.number for one in every if one.current)
    if number is None:
        found = [one for one in every if one.number < now and not one.rolled_back]
    else:
        found = [one for one in every if one.number == number]
    if not found:
        wanted = f"version before {now} to go back to" if number is None else f"version {number}"
        raise SetupError(f"{study.name} has no {wanted}. See: perceptlab study versions {study.name}")
    return found[-1]


def plan_of(connection: Connection, study: Registered) -> Plan:
    """The analysis plan. Every build stores its file with the current version, whatever it changed."""
    return parse_plan(connection.scalar(select(versions.c.source).filter_by(id=study.version_id)) or "")


def settings_from(rules: Recruitment, table: Mapping[str, Any], known: Registered | None) -> dict[str, str]:
    """The columns of `studies` that a study file's `[recruitment]` and `[recruiter]` tables decide."""
    recruiter = recruiters.configure(table)
    used = dict(known.recruiter_settings) if known else {}
    used[recruiter.name] = recruiter.settled(used.get(recruiter.name, {}))
    return {
        "recruitment": rules.model_dump_json(),
        "recruiter": recruiter.name,
        "recruiters": json.dumps(used),
    }


def keep_settings(connection: Connection, study: Registered) -> None:
    """Note the settings on the version that is about to be left. Made-up completion codes are in no file."""
    kept = {
        "recruitment": study.recruitment.model_dump(mode="json"),
        "recruiter": study.recruiter_settings[study.recruiter_name],
    }
    left = versions.update().where(versions.c.id == study.version_id)
    connection.execute(left.values(settings=json.dumps(kept)))


def roll_back(store: Store, name: str, number: int | None = None) -> Row[Any]:
    """Send new arrivals to another version, with the recruiter and the recruitment that it last had."""
    with store.db.write() as connection:
        study = lookup.require(connection, name, lock=True)
        target = numbered(connection, study, number)
        if target.current:
            raise SetupError(f"{name} is at version {target.number} already.")
        store.versions.get(connection, target.id)  # a version that no longer runs is refused here
        if missing := store.pictures_of(connection, target.id).count(False):
            raise SetupError(
                f"Version {target.number} lacks {missing:,} of its pictures, so nothing was changed. Copy "
                f"them from a backup into {store.images}, or build that version's file with --replace."
            )
        kept = json.loads(target.settings)
        values = settings_from(Recruitment.model_validate(kept["recruitment"]), kept["recruiter"], study)
        keep_settings(connection, study)
        later = (versions.c.study_id == study.id, versions.c.number > target.number)
        abandon = versions.update().where(*later, versions.c.rolled_back_ms.is_(None))
        connection.execute(abandon.values(rolled_back_ms=now_ms()))
        connection.execute(versions.update().where(versions.c.id == target.id).values(rolled_back_ms=None))
        connection.execute(
            studies.update().where(studies.c.id == study.id).values(version_id=target.id, **values)
        )
    return target
