"""Dumps of `_system` together with the databases that a server's clients created: a subfolder for each."""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from aqlite import core
from aqlite.engine.restricted import change_users, stored_users
from aqlite.storage.errors import Code
from aqlite.storage.threads import run_in_thread
from aqlite.tools.common.arguments import Progress, checked_path
from aqlite.tools.common.atomic_files import file_errors, staged
from aqlite.tools.dumps.contents import USERS, damaged, located
from aqlite.tools.dumps.dumping import write_dump
from aqlite.tools.dumps.folder_reader import FolderReader, dump_subfolders, holds_dump
from aqlite.tools.dumps.folder_writer import FolderWriter, check_only_dump_files
from aqlite.tools.dumps.restoring import restore, restore_opened
from aqlite.tools.dumps.selection import Choice, listed
from aqlite.tools.server.state.folder import (
    NAME_RULE,
    SYSTEM,
    DatabaseFolder,
    created_databases,
    folder_name,
    is_legal_name,
)
from aqlite.tools.server.state.user import User


async def was_dropped(system: str, name: str) -> bool:
    """A running server can drop a database after it was listed."""
    return name != SYSTEM and name not in await created_databases(system)


async def dump_all(
    system: str, target: str, overwrite: bool, progress: Progress | None
) -> dict[str, dict[str, Any] | None]:
    """Gives the result for each database, or None for one that was dropped meanwhile."""
    path = checked_path("target", target)
    results: dict[str, dict[str, Any] | None] = {SYSTEM: None}
    if overwrite:
        await run_in_thread(_check_replaceable, path)
    async with staged(path, folder=True, overwrite=overwrite, manifest=SYSTEM) as draft:
        # `_system` comes last, because its dump lists the others.
        for name, location in {**await created_databases(system), SYSTEM: system}.items():
            try:
                db = await core.connect(location, create=False, read_only=True)
            except core.Error as error:
                if not await was_dropped(system, name):
                    raise located(f"the database {name!r}", error) from None
                results[name] = None
                continue
            try:
                async with db:
                    others = [other for other, result in results.items() if result] if name == SYSTEM else []
                    await run_in_thread((folder := draft / folder_name(name)).mkdir)
                    users = await stored_users(db) if name == SYSTEM else None
                    writer = nullcontext(FolderWriter(folder, name, others, users))
                    results[name] = await write_dump(db, writer, Choice(None), _labelled(progress, name), [])
            except core.Error as error:
                raise located(f"the database {name!r}", error) from None
        if overwrite:
            # A dump takes a while, and files may have come meanwhile.
            await run_in_thread(_check_replaceable, path)
    return results


async def dumped_databases(source: str) -> tuple[dict[str, str], list[str]]:
    """The subfolder of each database in a dump, by name, and warnings. All names are legal."""
    return await run_in_thread(_dumped_databases, checked_path("source", source))


async def restore_system(db: core.Database, source: str, overwrite: bool, progress: Progress | None) -> dict[str, Any]:
    """Restore `_system` with the server's users, in one transaction. Users that the dump lacks stay."""
    reader = await run_in_thread(FolderReader, source)
    try:
        dumped = {name: User.of_record(name, record).record() for name, record in reader.users().items()}
    except core.Error as error:
        raise located(source, error) from None
    if dumped:
        del reader.skipped[USERS]

    def merged(stored: Mapping[str, str]) -> dict[str, str]:
        if not overwrite and (taken := stored.keys() & dumped.keys()):
            raise Code.DUPLICATE_NAME.error(
                f"the database already has a user {listed(taken)}; use --overwrite to replace what exists"
            )
        return {**stored, **dumped}

    return await restore_opened(db, reader, Choice(None), overwrite, progress, lambda tx: change_users(tx, merged))


async def restore_created(
    folder: DatabaseFolder, name: str, source: str, overwrite: bool, progress: Progress | None
) -> dict[str, Any]:
    """Restore a database other than `_system`. A new one appears only once it is complete."""
    progress = _labelled(progress, name)
    async with await folder.open(name) if name in await folder.names() else folder.creating(name) as db:
        return await restore(db, source, overwrite=overwrite, progress=progress)


def _labelled(progress: Progress | None, database: str) -> Progress | None:
    return None if progress is None else lambda collection, count: progress(f"{database}/{collection}", count)


def _check_replaceable(path: str) -> None:
    """A folder of separate dumps, such as one for each day, must not be taken for a dump of all databases."""
    subfolders = []
    if os.path.isdir(Path(path, SYSTEM)):
        with file_errors(f"cannot read {path}"):
            subfolders = dump_subfolders(Path(path))
    own = [each for each in subfolders if FolderReader(os.path.join(path, each)).database() == unquote(each)]
    check_only_dump_files(path, own)


def _dumped_databases(path: str) -> tuple[dict[str, str], list[str]]:
    folder = Path(path)
    with file_errors(f"cannot read {path}"):
        if not folder.exists():
            raise Code.DATABASE_NOT_FOUND.error(f"there is no dump at {path}")
        if not folder.is_dir() or holds_dump(folder):
            raise Code.BAD_PARAMETER.error(
                f"{path} is not a dump of all databases; restore a dump of one without --all-databases"
            )
        subfolders = dump_subfolders(folder)
        strays = {each.name for each in folder.iterdir() if each.is_dir() and not each.name.startswith(".")}
    if not subfolders:
        raise Code.DATABASE_INVALID.error(f"{path} is not a dump: none of its subfolders holds one")
    dumps: dict[str, str] = {}
    expected: set[str] = set()
    for subfolder in subfolders:
        place = os.path.join(path, subfolder)
        if not Path(os.path.realpath(place)).is_relative_to(os.path.realpath(path)):
            raise Code.FORBIDDEN.error(f"{place} is a link that leads outside the dump")
        reader = FolderReader(place)
        name = reader.database() or unquote(subfolder)
        if name != SYSTEM and not is_legal_name(name):
            raise Code.ILLEGAL_NAME.error(
                f"{place}: illegal database name {name!r:.300}: {NAME_RULE}; "
                "move this subfolder out of the dump, and restore it by itself"
            )
        if name in dumps:
            raise damaged(place, f"{dumps[name]} is a dump of the database {name!r} too")
        dumps[name] = place
        expected.update(reader.other_databases())
    if missing := expected - dumps.keys():
        raise damaged(path, f"the databases {listed(missing)} are missing; restore the other subfolders one by one")
    warnings = [] if SYSTEM in dumps else [f"the dump lacks the database {SYSTEM}"]
    if strays := strays.difference(subfolders):
        warnings.append(f"skipped the folders that hold no readable dump: {listed(strays)}")
    return dumps, warnings
