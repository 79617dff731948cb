"""The permission that each dashboard route requires. A route that declares none refuses everybody."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeVar

from flask import g

from server.accounts.researcher import Researcher

Level = Literal["anyone", "account", "viewer", "owner", "administrator"]
Route = TypeVar("Route", bound=Callable[..., object])


@dataclass(frozen=True)
class Need:
    """A decorator that declares who may use a route."""

    level: Level
    """The levels viewer and owner refer to the study in the route's `name` argument."""
    token: bool = False
    """Whether a personal token will do in place of a signed-in browser."""
    body_bytes: int | None = None
    """A larger limit on the request's size, which holds only once the visitor is known."""
    repeatable: bool = False
    """Whether a second sending does no harm by itself, as when the form only sets a value. Such a form is
    carried out each time, so that it still works in an old tab. Every other form is carried out once."""

    def __call__(self, route: Route) -> Route:
        vars(route)["need"] = self
        return route


needs = Need
"""The decorator as routes spell it: `@needs("owner")`."""


def need_of(route: Callable[..., object]) -> Need | None:
    return getattr(route, "need", None)


def current_person() -> Researcher:
    person: Researcher = g.person
    return person


def owns() -> bool:
    """Whether the researcher owns the requested study, and so may change it and see its recruiter ids."""
    return bool(g.get("role") == "owner")
