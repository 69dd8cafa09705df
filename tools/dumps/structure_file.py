"""What a structure file of any era of arangodump means for aqlite."""

from typing import Any

from aqlite.tools.dumps.contents import Structure, damaged, last_key_of
from aqlite.tools.dumps.folder_files import DOCUMENT_COLLECTION, EDGE_COLLECTION


def structure_of(description: dict[str, Any], origin: str) -> Structure:
    parameters = description["parameters"]
    name, kind = parameters["name"], parameters.get("type", DOCUMENT_COLLECTION)
    if kind not in (DOCUMENT_COLLECTION, EDGE_COLLECTION):
        raise damaged(origin, f"a collection's type is 2 or 3, not {kind!r:.80}")
    keys = parameters.get("keyOptions") or {}
    if type(keys) is not dict:
        raise damaged(origin, "`keyOptions` must be an object")
    structure = Structure(name, kind == EDGE_COLLECTION, last_key_of(keys.get("lastValue") or 0, origin), [])
    structure.origin = origin
    generator = keys.get("type", "traditional")
    counts_by_one = generator == "autoincrement" and keys.get("increment", 1) == 1 and keys.get("offset", 0) in (0, 1)
    lost = {
        "the schema": parameters.get("schema"),
        "the computed values": parameters.get("computedValues"),
        f"the key generator {generator!r:.80}": generator != "traditional" and not counts_by_one,
        "the setting allowUserKeys=false": keys.get("allowUserKeys") is False,
    }
    structure.losses += [f"skipped {what} of '{name}': aqlite has no such thing" for what in lost if lost[what]]
    indexes = description.get("indexes") or parameters.get("indexes") or []
    if type(indexes) is not list:
        raise damaged(origin, "`indexes` must be an array")
    for index in indexes:
        add_index(structure, index, origin)
    return structure


def add_index(structure: Structure, index: Any, origin: str) -> None:
    """Add an index as ArangoDB describes it, or say why not."""
    if type(index) is not dict or type(index.get("type")) is not str:
        raise damaged(origin, f"this is no description of an index: {index!r:.200}")
    kind, name, fields = index["type"], index.get("name"), index.get("fields")
    label = " ".join([f"{name!r:.300}"] * bool(name) + [f"on {fields!r:.300}"] * bool(fields))
    title = f"the {kind:.80} index {label} of '{structure.name}'"
    if kind in ("primary", "edge"):
        return
    if kind not in ("persistent", "hash", "skiplist", "routing"):
        structure.losses.append(f"skipped {title}: aqlite has persistent and routing indexes only")
        return
    if type(fields) is not list or not all(type(each) is str for each in [*fields, name or ""]):
        raise damaged(origin, f"the name and the fields of an index must be strings: {index!r:.200}")
    lost = {
        "storedValues": index.get("storedValues"),
        "deduplicate=false": index.get("deduplicate") is False and any("[*]" in each for each in fields),
    }
    structure.losses += [f"skipped the option {option} of {title}" for option in lost if lost[option]]
    flags = {flag: bool(index.get(flag)) for flag in ("unique", "sparse")}
    kind = "routing" if kind == "routing" else "persistent"
    structure.indexes.append({"name": name or None, "type": kind, "fields": fields, **flags})
