"""Read each collection through its cheapest index, and drop the conditions and the SORT that the index settles.

Before: FOR a IN c FILTER a.age > 30 FOR b IN c FILTER b._id IN a.friends AND b.active SORT a.age DESC
After:  FOR a IN c, backwards by the index on age > 30, FOR b IN c by _id IN a.friends FILTER b.active
"""

from operator import attrgetter

from aqlite.query.optimizer.access_paths import AccessPath, Order, access_paths
from aqlite.query.optimizer.index_conditions import Constraint, ConstraintReader, attribute_path
from aqlite.query.plan import Filter, IndexUnion, Let, Limit, Plan, Scan, Sort, Step, analysis
from aqlite.query.plan.rewriting import Definitions, Steps, filter_of, rewrite_chains
from aqlite.query.syntax import Logical, Variable
from aqlite.storage.errors import Code
from aqlite.storage.format.catalog import Catalog, CollectionInfo

_MAX_LOOKUPS = 32


def use_indexes(plan: Plan, catalog: Catalog) -> Plan:
    def replace_scans(original: Steps) -> Steps:
        steps = list(original)
        # Last first: a step that disappears then shifts none that is still to come.
        for start, scan in reversed(list(enumerate(original))):
            if isinstance(scan, Scan) and not scan.disable_index:
                steps[start:] = indexed(steps, start, catalog)
        return tuple(steps)

    return rewrite_chains(plan, replace_scans)


def _reach(steps: list[Step], start: int) -> int:
    """Where the steps end that an index may take work from. ASSERT and its kin must still see every row."""
    within = analysis.reach_of_filters(steps, start)
    return next((position + 1 for position in within if not analysis.is_deterministic(steps[position])), within.stop)


def indexed(chain: list[Step], start: int, catalog: Catalog) -> list[Step]:
    """The steps that replace the scan at `start` and all after it."""
    scan, end = chain[start], _reach(chain, start)
    assert isinstance(scan, Scan)
    following = chain[start + 1 : end]
    runs_once = all(isinstance(step, (Let, Filter)) for step in chain[:start])
    definitions = _definitions(following)
    # What a filter declares, as in a subquery or `[*]`, is its own affair.
    declaring = [step for step in following if not isinstance(step, Filter)]
    reader = ConstraintReader(scan.variable, {scan.variable}.union(*map(analysis.variables_set, declaring)))
    written = [each for step in following if isinstance(step, Filter) for each in analysis.conjuncts(step.condition)]
    meanings = list(map(definitions.inline, written))
    constraints = [each for pair in zip(meanings, written, strict=True) for each in reader.read(*pair)]
    # Under an outer loop, the index would order each round by itself.
    sort = next((step for step in following if isinstance(step, Sort)), None) if runs_once else None
    order = _order(sort, scan.variable, definitions) if sort else None
    collection = catalog.collection(scan.collection)
    paths = list(access_paths(scan, collection, constraints, order))
    if written and not scan.hints and not any(isinstance(step, Limit) for step in chain[end : end + 1]):
        # Filtering a scan and sorting what is left is far quicker than fetching every document by its key.
        paths = [path for path in paths if path.index != "primary" or path.settled]
    for condition in meanings:
        if isinstance(condition, Logical) and condition.operator == "OR":
            paths += _union(scan, collection, condition, reader, constraints)
    best = _choose(scan, paths)
    if best is None:
        return chain[start:]
    settled = {id(each.condition) for each in best.settled}
    steps: list[Step] = [best.step]
    for step in following:
        if isinstance(step, Filter):
            steps += filter_of([each for each in analysis.conjuncts(step.condition) if id(each) not in settled])
        elif not (step is sort and best.is_ordered):
            steps.append(step)
    return steps + chain[end:]


def _definitions(steps: list[Step]) -> Definitions:
    """The LETs that can be evaluated a second time, and early, without anyone noticing."""
    definitions = Definitions()
    for step in steps:
        if isinstance(step, Let) and analysis.is_pure(step.value) and not analysis.may_warn_or_fail(step.value):
            definitions.add(step)
    return definitions


def _union(
    scan: Scan, collection: CollectionInfo, either: Logical, reader: ConstraintReader, shared: list[Constraint]
) -> list[AccessPath]:
    """A lookup for each side of an OR, if each has one. `shared` holds for all sides, and the filters stay."""
    if len(either.operands) > _MAX_LOOKUPS:
        return []
    chosen = []
    for operand in either.operands:
        # OR may never evaluate a later side, but its lookup does.
        found = [each for part in analysis.conjuncts(operand) for each in reader.read(part, part)]
        own = [each for each in found if not analysis.may_warn_or_fail(each.value)]
        paths = list(access_paths(scan, collection, own + shared, None)) if own else []
        if not paths:
            return []
        chosen.append(min(paths, key=lambda path: (path.index not in scan.hints, path.cost)))
    cost = sum(path.cost for path in chosen)
    name = next((path.index for path in chosen if path.index in scan.hints), chosen[0].index)
    step = IndexUnion(scan.variable, scan.collection, tuple(path.step for path in chosen))
    return [AccessPath(name, step, cost, [])] if cost < 1 else []


def _order(sort: Sort, document: Variable, definitions: Definitions) -> Order | None:
    order = []
    for key in sort.keys:
        path = attribute_path(definitions.inline(key.value), document)
        if path is None:
            return None
        order.append((path, key.ascending))
    return order


def _choose(scan: Scan, paths: list[AccessPath]) -> AccessPath | None:
    """The first hinted index that is of use, or else the cheapest."""
    paths.sort(key=attrgetter("cost"))
    hinted = next((path for name in scan.hints for path in paths if path.index == name), None)
    if hinted is None and scan.hints and scan.force_hint:
        names = ", ".join(map(repr, scan.hints))
        raise Code.INDEX_HINT_UNUSABLE.error(
            f"forceIndexHint is set, but no index of '{scan.collection}' named {names:.300} can serve the query"
        )
    return hinted or next(iter(paths), None)
