"""The names of ArangoDB's optimizer rules, which programs written for it pass in `optimizer_rules`."""

# ArangoDB's name, and those of the rules here that do its job. A name that both use needs no entry.
COUNTERPARTS: dict[str, tuple[str, ...]] = {
    "move-calculations-up": ("cache-invariants",),
    "move-calculations-up-2": ("cache-invariants",),
    "move-filters-up-2": ("move-filters-up",),
    "optimize-paths": ("move-path-conditions", "project-graph-outputs"),
    "optimize-enumerate-path-filters": ("move-path-conditions",),
    "optimize-projections": ("project-documents",),
    "optimize-subqueries": ("limit-subqueries",),
    "optimize-traversals": ("move-path-conditions", "search-to-target", "distinct-ends", "project-graph-outputs"),
    "reduce-extraction-to-projection": ("project-documents",),
    "remove-redundant-path-var": ("project-graph-outputs",),
    "remove-unnecessary-calculations": ("remove-unused-lets",),
    "remove-unnecessary-calculations-2": ("remove-unused-lets",),
    # A name from before ArangoDB 3, which drivers' examples still use.
    "use-index-range": ("use-indexes",),
}

# These are accepted, and switch nothing.
_OTHERS = """
    arangosearch-constrained-sort async-prefetch batch-materialize-documents
    cluster-lift-constant-for-disjoint-graph-nodes
    cluster-one-shard cluster-push-subquery-to-dbserver collect-in-cluster decay-unnecessary-sorted-gather
    distribute-filtercalc-to-cluster distribute-in-cluster distribute-offset-info-to-cluster distribute-sort-to-cluster
    fuse-filters geo-index-optimizer handle-arangosearch-views handle-offset-info immutable-search-condition
    inline-subqueries interchange-adjacent-enumerations join-index-nodes late-document-materialization
    late-document-materialization-arangosearch late-materialization-offset-info materialize-for-enumerate-near
    materialize-into-separate-variable move-calculations-down
    move-filters-into-enumerate optimize-cluster-multiple-document-operations
    optimize-cluster-single-document-operations optimize-traversal-last-element-access
    parallelize-gather patch-update-statements propagate-constant-attributes push-down-late-materialization
    push-filter-into-enumerate-near push-limit-into-index remove-collect-variables
    remove-data-modification-out-variables remove-distribute-nodes remove-filter-covered-by-index
    remove-filter-covered-by-traversal remove-redundant-calculations remove-redundant-or remove-redundant-sorts
    remove-redundant-sorts-2 remove-satellite-joins remove-sort-rand remove-sort-rand-limit-1
    remove-unnecessary-calculations-3 remove-unnecessary-calculations-4 remove-unnecessary-filters
    remove-unnecessary-filters-2 remove-unnecessary-projections remove-unnecessary-remote-scatter
    replace-any-eq-with-in replace-entries-with-object-iteration replace-equal-attribute-accesses
    replace-function-with-index replace-like-with-range restrict-to-single-shard scatter-arangosearch-view-in-cluster
    scatter-in-cluster scatter-satellite-graphs short-traversal-to-join simplify-conditions smart-joins sort-in-values
    specialize-collect splice-subqueries undistribute-remove-after-enum-coll upgrade-scatter-to-distribute
    use-index-for-collect use-index-for-sort use-vector-index
"""

ARANGODB_RULES: dict[str, tuple[str, ...]] = dict.fromkeys(_OTHERS.split(), ()) | COUNTERPARTS
