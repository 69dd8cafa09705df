"""Where an export goes: a staged file, a pipe or device, or the caller's file object."""

import inspect
import io
import os
import zlib
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from typing import Any

from aqlite.storage.errors import Code
from aqlite.storage.threads import run_in_thread
from aqlite.tools.common.atomic_files import file_errors, staged
from aqlite.tools.exporting.streaming import Write, closing_in_thread

_GZIP_WINDOW = 16 + zlib.MAX_WBITS


@asynccontextmanager
async def destination(target: object, *, compress: bool, overwrite: bool) -> AsyncIterator[Write]:
    """Give a blocking function that writes text or bytes to `target`: a path as a string, or else a file object."""
    async with AsyncExitStack() as opened:
        if isinstance(target, str):
            opened.enter_context(file_errors(f"cannot write {target}"))
            path: str | os.PathLike[str] = target
            if not await run_in_thread(_is_stream, target):
                path = await opened.enter_async_context(staged(target, folder=False, overwrite=overwrite))
            file = await opened.enter_async_context(closing_in_thread(await run_in_thread(partial(open, path, "wb"))))
            output = _Output(file, target, compress)
        else:
            await run_in_thread(_check_file, target)
            output = _Output(target, "the output", compress)
        yield output.write
        await run_in_thread(output.finish)


def _is_stream(path: str) -> bool:
    """Whether this is a pipe or a device, which is written to and must not be replaced."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _check_file(file: Any) -> None:
    refusal = f"target must be a path, or a blocking binary file that is open for writing, not {file!r:.300}"
    if inspect.iscoroutinefunction(getattr(file, "write", None)):
        raise Code.BAD_PARAMETER.error(refusal)
    with file_errors("cannot write the output"):
        try:
            file.write(b"")
        except (AttributeError, TypeError, ValueError):
            raise Code.BAD_PARAMETER.error(refusal) from None


class _Output:
    def __init__(self, file: Any, name: str, compress: bool) -> None:
        self._file = file
        self._attempt = f"cannot write {name}"
        # Unlike a GzipFile, this writes no ending after a failure, so a reader sees that the stream is cut off.
        self._compressor = zlib.compressobj(wbits=_GZIP_WINDOW) if compress else None

    def write(self, piece: str | bytes) -> None:
        data = piece.encode() if isinstance(piece, str) else piece
        self._put(data if self._compressor is None else self._compressor.compress(data))

    def finish(self) -> None:
        if self._compressor is not None:
            self._put(self._compressor.flush())
        if hasattr(self._file, "flush"):
            with file_errors(self._attempt):
                self._file.flush()

    def _put(self, data: bytes) -> None:
        with file_errors(self._attempt):
            while data:
                taken = self._file.write(data)
                # Only an unbuffered file may take less than all.
                if not isinstance(self._file, io.RawIOBase):
                    break
                if not taken:
                    raise BlockingIOError("the file takes no more")
                data = data[taken:]
