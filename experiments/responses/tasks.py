"""Finding the task of each response, and gathering the keys that they add to a block."""

import typing
from collections.abc import Callable, Iterable
from typing import Literal, TypeVar

from pydantic import Field, create_model

from analysis.plurals import listed
from experiments import responses
from experiments.core.section import Section
from experiments.responses.entry import Entry
from experiments.responses.task import DEFAULT, Task, TaskSettings, TaskWording

SectionT = TypeVar("SectionT", bound=Section)

TASKS: dict[str, type[Task]] = {
    name: next(
        one for one in vars(module).values() if isinstance(one, type) and vars(one).get("name") == name
    )
    for name, module in responses.modules("task").items()
}
_SECTIONS = {name: typing.get_type_hints(task) for name, task in TASKS.items()}


def task_of(response: str, entry: Entry, settings: TaskSettings, wording: TaskWording) -> Task:
    """A row's task. Options can make any row a choice, so that every block can have an attention check."""
    task = TASKS[response].variant(settings)
    return (TASKS[DEFAULT] if entry.options and not task.has_options else task)(entry, settings, wording)


def with_response_keys(part: Literal["settings", "wording"]) -> Callable[[type[SectionT]], type[SectionT]]:
    """A class decorator that adds every response's own keys to that table of a block."""

    def extended(model: type[SectionT]) -> type[SectionT]:
        own = list(dict.fromkeys(sections[part] for sections in reversed(_SECTIONS.values())))
        bases = [one for one in own if not any(one in other.__mro__[1:] for other in (*own, model))]
        # The model's fields are given again, since pydantic would take a shared one from the first base.
        fields: dict[str, typing.Any] = {
            key: (one.annotation, one) for key, one in model.model_fields.items()
        }
        if field := model.model_fields.get("response"):
            said = f"{field.description} It is {_any_of(TASKS)}."
            fields["response"] = (Literal[tuple(TASKS)], Field(DEFAULT, description=said))
        return create_model(model.__name__, __base__=(*bases, model), __module__=model.__module__, **fields)

    return extended


def check_response(settings: TaskSettings) -> None:
    """Raise ValueError if the settings do not suit the block's response, or have another response's keys."""
    for key, field in type(settings).model_fields.items():
        users = [name for name, sections in _SECTIONS.items() if key in sections["settings"].model_fields]
        if users and settings.response not in users and getattr(settings, key) != field.default:
            raise ValueError(f"the key {key} needs response = {_any_of(users)}")
    task = TASKS[settings.response]
    if settings.questions and not task.takes_questions:
        raise ValueError(
            f'questions cannot follow response = "{task.name}". Remove them, or ask them in a form'
        )
    task.check_settings(settings)


def _any_of(names: Iterable[str]) -> str:
    return listed((f'"{name}"' for name in names), "or")
