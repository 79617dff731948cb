"""Group commit: requests that arrive while one transaction is being written share the next."""

import threading
from collections.abc import Callable, Sequence
from typing import Any


class _Waiter:
    def __init__(self, job: Any) -> None:
        self.job = job
        self.done = False
        self.result: Any = None
        self.error: BaseException | None = None
        self.turn = threading.Lock()  # released once: when the job is done, or when this thread must lead
        self.turn.acquire()


class Grouper:
    """Runs jobs through `work` in groups. Nobody waits for company: a lone job is run at once.

    `work` takes a list of jobs and returns their results, or raises and leaves no trace. Unless the error
    is one of `shared`, each job of a failed group is then run alone, so that only the one at fault fails.
    """

    def __init__(
        self, work: Callable[[list[Any]], Sequence[Any]], shared: tuple[type[Exception], ...] = ()
    ) -> None:
        self._work, self._shared = work, shared
        self._mutex = threading.Lock()
        self._waiting: list[_Waiter] = []
        self._busy = False

    def submit(self, job: Any) -> Any:
        waiter = _Waiter(job)
        with self._mutex:
            self._waiting.append(waiter)
            busy, self._busy = self._busy, True
        if busy:
            waiter.turn.acquire()
        if not waiter.done:
            self._lead()
        if waiter.error:
            raise waiter.error
        return waiter.result

    def _lead(self) -> None:
        with self._mutex:
            group, self._waiting = self._waiting, []
        try:
            self._run(group)
        except BaseException as error:
            for waiter in group:
                waiter.error = error
        with self._mutex:
            self._busy = bool(self._waiting)
            successor = self._waiting[:1]
        for waiter in group:
            waiter.done = True
        # The first of the group is this thread, which is awake.
        for waiter in group[1:] + successor:
            waiter.turn.release()

    def _run(self, group: list[_Waiter]) -> None:
        try:
            for waiter, result in zip(group, self._work([one.job for one in group]), strict=True):
                waiter.result = result
        except self._shared:
            raise
        except Exception as error:
            if len(group) == 1:
                group[0].error = error
                return
            for waiter in group:
                self._run([waiter])
