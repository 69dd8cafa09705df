"""Let SHORTEST_PATH and K_SHORTEST_PATHS use a routing index on their edge collection and weight.

Whether the index is up to date shows only at run time. If it is not, the ordinary search answers.
"""

from dataclasses import replace

from aqlite.query.plan import PathSearch, Plan, Step
from aqlite.query.plan.rewriting import rewrite_chains
from aqlite.storage.format.catalog import Catalog

# In the index, a sum that overflows would mean that there is no path.
_LARGEST_WEIGHT = 1e290


def use_routing_indexes(plan: Plan, catalog: Catalog) -> Plan:
    def indexed(step: Step) -> Step:
        match step:
            case PathSearch(kind="SHORTEST_PATH" | "K_SHORTEST_PATHS", sources=(source,), use_cache=True):
                for index in catalog.collection(source.collection).routing_indexes:
                    if index.weight == step.weight and step.default_weight < _LARGEST_WEIGHT:
                        return replace(step, index=index.name)
        return step

    return rewrite_chains(plan, lambda steps: tuple(map(indexed, steps)))
