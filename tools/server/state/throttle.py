"""Slows down the guessing of passwords. Nobody is locked out: attempts only wait for their turn."""

from collections import OrderedDict, deque
from collections.abc import Awaitable, Callable, Hashable
from time import monotonic

import anyio

from aqlite.tools.server.errors import exhausted

FREE_GUESSES = 10
GUESS_SECONDS = 1.0
LONGEST_WAIT_SECONDS = 10.0
MOST_SOURCES = 10_000
_REPEATS = 4


class _Source:
    def __init__(self) -> None:
        self.turn = anyio.Lock()
        self.attempts = 0
        # When its wrong guesses so far will all have been forgiven.
        self.forgiven = 0.0
        self.wrong: deque[bytes] = deque(maxlen=_REPEATS)

    @property
    def delay(self) -> float:
        return self.forgiven - monotonic() - (FREE_GUESSES - 1) * GUESS_SECONDS


class Throttle:
    """A source's attempts are checked one at a time. Once its free guesses are used up, it gets one a second.

    The right password waits too, or the lack of a quick answer would give a wrong one away.
    """

    def __init__(self) -> None:
        # The least recently used comes first.
        self._sources: OrderedDict[Hashable, _Source] = OrderedDict()

    def is_clear(self, key: Hashable) -> bool:
        """Whether a password that is known to be right may pass without `attempt`."""
        source = self._sources.get(key)
        return source is None or (not source.attempts and source.delay <= 0)

    async def attempt(self, key: Hashable, guess: bytes, check: Callable[[], Awaitable[bool]]) -> bool:
        """`guess` identifies what is tried. A client that repeats an outdated password learns nothing, and is free."""
        source = self._sources.setdefault(key, _Source())
        self._sources.move_to_end(key)
        if len(self._sources) > MOST_SOURCES:
            self._sources.popitem(last=False)
        if guess in source.wrong:
            return False
        source.attempts += 1
        try:
            with anyio.move_on_after(LONGEST_WAIT_SECONDS) as waiting:
                async with source.turn:
                    if guess in source.wrong:
                        return False
                    await anyio.sleep(max(source.delay, 0))
                    waiting.deadline = float("inf")
                    # Charged first, so that an attempt which is cancelled still counts.
                    before, source.forgiven = source.forgiven, max(source.forgiven, monotonic()) + GUESS_SECONDS
                    if await check():
                        source.forgiven = before
                        return True
                    source.wrong.append(guess)
                    return False
        finally:
            source.attempts -= 1
        raise exhausted("too many wrong passwords have come from this address; try again shortly")
