"""Async jobs: requests that are answered at once and run later, and their results until they are fetched."""

import logging
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial

import anyio
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Message

from aqlite.storage.errors import Code
from aqlite.tools.server.bodies import JsonReply
from aqlite.tools.server.errors import Refusal, exhausted
from aqlite.tools.server.state.databases import Served
from aqlite.tools.server.state.leases import Lease, Leases, in_background
from aqlite.tools.server.state.limits import Limits
from aqlite.tools.server.state.user import User

ID_HEADER = "x-arango-async-id"
# Of one user in one database. A running job takes far more memory than its body does.
_RUNNING_AT_ONCE = 16
# Drivers ask for results by default, and many programs never fetch them.
_KEPT_SECONDS = 3600
_GRACE_SECONDS = 2
_CANCELED = 21
_log = logging.getLogger("aqlite.server")

Work = Callable[[], Awaitable[Response]]


@dataclass(frozen=True)
class Result:
    status: int
    headers: dict[str, str]
    body: bytes

    @classmethod
    async def of(cls, response: Response, request: Request) -> "Result":
        parts: list[bytes] = []

        async def send(message: Message) -> None:
            parts.append(message.get("body", b""))

        await response(request.scope, request.receive, send)
        headers = {name: value for name, value in response.headers.items() if name != "content-length"}
        return cls(response.status_code, headers, b"".join(parts))


class Job(Lease):
    def __init__(self, served: Served, owner: User, is_wanted: bool, size: int, turns: anyio.Semaphore) -> None:
        super().__init__(served, owner, _KEPT_SECONDS)
        # Whether the client may still ask for the result. If not, the job only counts against the limits.
        self.is_wanted = is_wanted
        # Of the request, and later of the result.
        self.size = size
        self.turns = turns
        self.created = time.time()
        self.result: Result | None = None
        self.scope = anyio.CancelScope()

    async def release(self) -> None:
        # It cannot wait for the end, since a job that changes its user's password releases itself.
        self.scope.cancel()


class Jobs(Leases[Job]):
    def __init__(self, limits: Limits) -> None:
        super().__init__()
        self._limits = limits
        # The task of each job that has not ended, and the sign that it has.
        self._unfinished: dict[Job, tuple[object, anyio.Event]] = {}

    def submit(self, served: Served, owner: User, request: Request, body_bytes: int, work: Work) -> Response:
        """`work` answers the request, and gives a failure as a response too."""
        mode = request.headers["x-arango-async"].lower()
        if mode not in ("true", "store"):
            raise Code.BAD_PARAMETER.error("the header x-arango-async must be true, store or false")
        size = body_bytes + len(str(request.url)) + sum(len(name) + len(value) for name, value in request.headers.raw)
        advice = "wait for some to end, or fetch or delete their results"
        if len(self) >= self._limits.max_jobs:
            raise exhausted(f"the server has its limit of {self._limits.max_jobs} async jobs; {advice}")
        if not self._has_room(size):
            raise exhausted(f"async jobs would hold more than {self._limits.max_job_bytes} bytes; {advice}")
        siblings = (each for each in self._unfinished if each.served is served and each.owner.name == owner.name)
        turns = next((each.turns for each in siblings), None) or anyio.Semaphore(_RUNNING_AT_ONCE)
        job = Job(served, owner, mode == "store", size, turns)
        self.add(job)
        self._unfinished[job] = in_background(partial(self._run, job, request, work)), anyio.Event()
        return Response(status_code=202, headers={ID_HEADER: job.id} if job.is_wanted else None)

    async def forget(self, job: Job) -> None:
        """Drop its result. One that has not ended goes on."""
        job.is_wanted = False
        if job.result is not None:
            await self.end(job)

    async def close(self) -> None:
        """Clients were told that their jobs are accepted, so these get a moment to end by themselves."""
        with anyio.move_on_after(_GRACE_SECONDS):
            await self._wait()
        if stopped := sum(not each.scope.cancel_called for each in self._unfinished):
            _log.warning("unfinished async jobs stopped at shutdown: %d", stopped)
        await self.end_each(lambda _: True)
        await self._wait()

    async def _wait(self) -> None:
        for _, ended in list(self._unfinished.values()):
            await ended.wait()

    async def _run(self, job: Job, request: Request, work: Work) -> None:
        try:
            with job.in_use():
                response = _failure(Refusal(410, _CANCELED, "the job was canceled"))
                with job.scope:
                    async with job.turns:
                        response = await work()
                if job.is_wanted:
                    job.result = await self._kept(job, await Result.of(response, request), request)
                    job.size = len(job.result.body)
                elif response.status_code >= 400 and not job.scope.cancel_called:
                    _log.warning("an async job whose result nobody fetches failed with status %d", response.status_code)
        finally:
            if not job.is_wanted or job.result is None:
                await self.end(job)
            self._unfinished.pop(job)[1].set()

    async def _kept(self, job: Job, result: Result, request: Request) -> Result:
        if self._has_room(len(result.body) - job.size):
            return result
        message = (
            f"the job ran and ended with status {result.status}, but its result was dropped, since async jobs would "
            f"hold more than {self._limits.max_job_bytes} bytes"
        )
        return await Result.of(_failure(exhausted(message)), request)

    def _has_room(self, size: int) -> bool:
        return size <= 0 or size + sum(each.size for each in self) <= self._limits.max_job_bytes


def _failure(refusal: Refusal) -> Response:
    return JsonReply(refusal.status, refusal.body)
