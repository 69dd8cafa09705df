"""The steps for INSERT, UPDATE, REPLACE, REMOVE and UPSERT."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

from aqlite.query import plan, syntax
from aqlite.query.plan import analysis
from aqlite.query.plan.rewriting import Steps, filter_of
from aqlite.query.planner.names import Resolver
from aqlite.query.planner.options import Options
from aqlite.query.syntax import Attribute, Comparison, Expression, Literal, Variable
from aqlite.storage.errors import Code
from aqlite.storage.values.json_values import Value
from aqlite.storage.write.options import OverwriteMode, WriteOptions

_HINTS = ("exclusive", "refillIndexCaches", "useCache")


def plan_write(write: syntax.Write, resolver: Resolver) -> plan.Write:
    selector = resolver.resolve(write.selector) if write.selector else None
    document = resolver.resolve(write.document)
    options = Options(write.options, write.action.upper(), resolver)
    rules = _write_options(options)
    options.finish(*_HINTS)
    collection = _claim(write.collection, resolver)
    has_old = write.action != "insert" or rules.overwrite_mode in ("update", "replace")
    old = resolver.scope.declare_special("OLD") if has_old else None
    new = resolver.scope.declare_special("NEW") if write.action != "remove" else None
    return plan.Write(write.action, collection, selector, document, old, new, rules)


def plan_upsert(upsert: syntax.Upsert, resolver: Resolver) -> plan.Upsert:
    options = Options(upsert.options, "UPSERT", resolver)
    rules = replace(_write_options(options), overwrite_mode="conflict")
    hints, read_own_writes = options.index_hints(), options.flag("readOwnWrites", True)
    options.finish(*_HINTS)

    if isinstance(upsert.search, syntax.Filter):
        with resolver.scope.current() as candidate:
            conditions = [resolver.resolve(upsert.search.condition)]
    else:
        candidate = resolver.scope.slots.new("CURRENT")
        conditions = list(_matching(candidate, upsert.search, resolver))
    insert = resolver.resolve(upsert.insert)
    old = resolver.scope.declare_special("OLD")
    change = resolver.resolve(upsert.change)
    collection = _claim(upsert.collection, resolver)
    new = resolver.scope.declare_special("NEW")

    scan = plan.Scan(candidate, collection, **hints)
    lookup = plan.Subplan((scan, *filter_of(conditions), plan.Limit(Literal(0), Literal(1)), plan.Return(candidate)))
    return plan.Upsert(upsert.action, collection, lookup, insert, change, old, new, rules, read_own_writes)


def drop_unread_versions(steps: Steps) -> Steps:
    """Take from each write the OLD and NEW that no later step reads."""
    if not any(isinstance(step, plan.Write) for step in steps):
        return steps
    read = analysis.variables_read(plan.Subplan(steps))
    return tuple(
        replace(step, old=step.old if step.old in read else None, new=step.new if step.new in read else None)
        if isinstance(step, plan.Write)
        else step
        for step in steps
    )


def _claim(written: Expression, resolver: Resolver) -> str:
    """The name of a write's collection, which the rest of the query must leave alone."""
    name = resolver.collection(written).name
    resolver.check_access("another write", [name])
    resolver.written.append(name)
    resolver.declared.add(name)
    return name


def _write_options(options: Options) -> WriteOptions:
    """Every write accepts all of these, whether or not they bear on it."""
    modes = ["conflict", "ignore", "update", "replace"]
    default = "replace" if options.flag("overwrite", False) else "conflict"
    return WriteOptions(
        overwrite_mode=cast(OverwriteMode, options.word("overwriteMode", default, *modes, strict=True)),
        wait_for_sync=options.flag("waitForSync", False),
        keep_null=options.flag("keepNull", True),
        merge_objects=options.flag("mergeObjects", True),
        check_revision=not options.flag("ignoreRevs", True),
        version_attribute=options.text("versionAttribute"),
        atomic=not options.flag("ignoreErrors", False),
        validate=not options.flag("skipDocumentValidation", False),
    )


def _matching(candidate: Variable, example: Expression, resolver: Resolver) -> Iterator[Expression]:
    """A comparison for each attribute of an example. Those of a nested object are compared one by one too."""
    if isinstance(example, syntax.ObjectLiteral):
        return _matching_literal(candidate, example, resolver)
    value = resolver.value(example)
    if not isinstance(value, dict):
        raise resolver.wrong_value(example, "an object")
    return _matching_bound(candidate, example, value)


def _matching_literal(subject: Expression, example: syntax.ObjectLiteral, resolver: Resolver) -> Iterator[Expression]:
    for entry in example.entries:
        name = resolver.value(entry.name) if isinstance(entry.name, (Literal, syntax.Bind)) else None
        if not isinstance(name, str):
            raise Code.QUERY_PARSE.error("UPSERT cannot search by a computed attribute name; use UPSERT FILTER")
        if isinstance(entry.value, syntax.ObjectLiteral) and entry.value.entries:
            yield from _matching_literal(Attribute(subject, name), entry.value, resolver)
        else:
            yield Comparison("==", Attribute(subject, name), resolver.resolve(entry.value))


def _matching_bound(subject: Expression, example: Expression, value: dict[str, Value]) -> Iterator[Expression]:
    for name, item in value.items():
        if isinstance(item, dict) and item:
            yield from _matching_bound(Attribute(subject, name), Attribute(example, name), item)
        else:
            yield Comparison("==", Attribute(subject, name), Attribute(example, name))
