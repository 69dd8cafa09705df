"""Salted scrypt hashes of passwords."""

import hashlib
import hmac
import re
import secrets

import anyio

from aqlite.storage.threads import run_in_thread

# One of OWASP's equivalent minimums, chosen for its 16 MiB of memory. A stored hash names its costs.
_N, _R, _P = 1 << 14, 8, 5
_PREFIX = f"scrypt:{_N}:{_R}:{_P}:"
_AT_ONCE = 2
_REMEMBERED = 2000

is_hash = re.compile(f"{_PREFIX}[0-9a-f]{{32}}:[0-9a-f]{{64}}").fullmatch
# No password has this hash. Checking against it makes a missing user take as long as a wrong password.
NO_HASH = f"{_PREFIX}{'0' * 32}:{'0' * 64}"


class Passwords:
    """It remembers which password suits a hash, because basic authentication sends it with every request."""

    def __init__(self) -> None:
        self._key = secrets.token_bytes(32)
        self._turns = anyio.Semaphore(_AT_ONCE)
        self._known: dict[str, bytes] = {}

    def digest(self, text: str) -> bytes:
        """Quick, keyed and of one length, for comparing secrets in memory."""
        return hmac.digest(self._key, utf8(text), "sha256")

    async def hashed(self, password: str) -> str:
        password_hash = await self._hash(password, secrets.token_bytes(16))
        self._remember(password_hash, password)
        return password_hash

    def is_known(self, password: str, password_hash: str) -> bool:
        return hmac.compare_digest(self._known.get(password_hash, b""), self.digest(password))

    async def suits(self, password: str, password_hash: str) -> bool:
        """A wrong password always costs a hash, so the time does not tell who has logged in."""
        if self.is_known(password, password_hash):
            return True
        salt = bytes.fromhex(password_hash.split(":")[-2])
        if is_right := hmac.compare_digest(await self._hash(password, salt), password_hash):
            self._remember(password_hash, password)
        return is_right

    async def _hash(self, password: str, salt: bytes) -> str:
        async with self._turns:
            key = await run_in_thread(lambda: hashlib.scrypt(utf8(password), salt=salt, n=_N, r=_R, p=_P, dklen=32))
        return f"{_PREFIX}{salt.hex()}:{key.hex()}"

    def _remember(self, password_hash: str, password: str) -> None:
        self._known[password_hash] = self.digest(password)
        if len(self._known) > _REMEMBERED:
            del self._known[next(iter(self._known))]


def utf8(text: str) -> bytes:
    return text.encode(errors="surrogatepass")
