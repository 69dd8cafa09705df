"""What a structure file of any era of arangodump means for aqlite."""

from typing import Any

from aqlite.tools.dumps.contents import KEY_OPTIONS, Structure, damaged, last_key_of
from aqlite.tools.dumps.folder_files import DOCUMENT_COLLECTION, EDGE_COLLECTION


def structure_of(description: dict[str, Any], origin: str) -> Structure:
    parameters = description["parameters"]
    name, kind = parameters["name"], parameters.get("type", DOCUMENT_COLLECTION)
    if kind not in (DOCUMENT_COLLECTION, EDGE_COLLECTION):
        raise damaged(origin, f"a collection's type is 2 or 3, not {kind!r:.80}")
    structure = Structure(name, kind == EDGE_COLLECTION, 0, [], origin=origin)
    add_settings(structure, parameters)
    structure.last_key = last_key_of((parameters.get("keyOptions") or {}).get("lastValue") or 0, origin)
    if parameters.get("computedValues"):
        structure.losses.append(f"skipped the computed values of '{name}': aqlite has no such thing")
    indexes = description.get("indexes") or parameters.get("indexes") or []
    if type(indexes) is not list:
        raise damaged(origin, "`indexes` must be an array")
    for index in indexes:
        add_index(structure, index, origin)
    return structure


def add_settings(structure: Structure, parameters: Any) -> None:
    """Add the `keyOptions` and the `schema` that ArangoDB describes."""
    if type(parameters) is not dict or type(keys := parameters.get("keyOptions") or {}) is not dict:
        raise damaged(structure.origin, "`keyOptions` must be an object")
    kind = keys.get("type") or "traditional"
    if kind != "traditional":
        names = ("type", "increment", "offset") if kind == "autoincrement" else ("type",)
        structure.settings |= {KEY_OPTIONS[name]: keys[name] for name in names if keys.get(name) is not None}
    if keys.get("allowUserKeys") is False:
        structure.settings["user_keys"] = False
    if parameters.get("schema"):
        structure.settings["schema"] = parameters["schema"]


def described_settings(structure: Structure) -> dict[str, Any]:
    """What `add_settings` reads."""
    settings = structure.settings
    keys = {theirs: settings[ours] for theirs, ours in KEY_OPTIONS.items() if ours in settings}
    schema = {"schema": settings["schema"]} if "schema" in settings else {}
    return {"keyOptions": {"type": "traditional", "allowUserKeys": True} | keys} | schema


def add_index(structure: Structure, index: Any, origin: str) -> None:
    """Add an index as ArangoDB describes it, or say why not."""
    if type(index) is not dict or type(index.get("type")) is not str:
        raise damaged(origin, f"this is no description of an index: {index!r:.200}")
    kind, name, fields = index["type"], index.get("name"), index.get("fields")
    label = " ".join([f"{name!r:.300}"] * bool(name) + [f"on {fields!r:.300}"] * bool(fields))
    title = f"the {kind:.80} index {label} of '{structure.name}'"
    if kind in ("primary", "edge"):
        return
    if kind not in ("persistent", "hash", "skiplist", "ttl", "routing"):
        structure.losses.append(f"skipped {title}: aqlite has persistent, TTL and routing indexes only")
        return
    if type(fields) is not list or not all(type(each) is str for each in [*fields, name or ""]):
        raise damaged(origin, f"the name and the fields of an index must be strings: {index!r:.200}")
    if index.get("storedValues"):
        structure.losses.append(f"skipped the option storedValues of {title}")
    options: dict[str, Any] = {flag: bool(index.get(flag)) for flag in ("unique", "sparse")}
    if kind == "ttl":
        options["expireAfter"] = index.get("expireAfter")
    elif kind != "routing":
        kind = "persistent"
        if index.get("deduplicate") is False:
            options["deduplicate"] = False
    structure.indexes.append({"name": name or None, "type": kind, "fields": fields, **options})
