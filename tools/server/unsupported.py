"""The parts of ArangoDB's API that aqlite lacks, by the paths that ask for them."""

import re

_FEATURES = {
    r"\w+ /_api/token": "access tokens; log in with a password",
    r"\w+ /_api/user/[^/]+/config": "the web interface's settings",
    r"\w+ /_api/view": "Views",
    r"\w+ /_api/analyzer": "analyzers",
    r"\w+ /_api/foxx": "Foxx services",
    r"POST /_api/transaction$": "JavaScript transactions; use a stream transaction",
    r"\w+ /_api/aqlfunction": "user-defined AQL functions",
    r"\w+ /_api/tasks": "JavaScript tasks",
    r"\w+ /_api/engine/stats": "statistics of the storage engine",
    r"\w+ /_api/batch": "batch requests",
    r"\w+ /_api/(query-cache|query-plan-cache)": "control of query caches",
    r"\w+ /_api/query/(slow|properties|rules)": "the list of slow queries, its settings, or the list of rules",
    r"\w+ /_api/simple": "simple queries other than a PUT of all, by-example or lookup-by-keys; use AQL",
    r"\w+ /_api/traversal": "the traversal API; use AQL",
    r"\w+ /_api/control_pregel": "Pregel",
    r"\w+ /(_api/(replication|wal)|_admin/wal)": "replication, or access to the write-ahead log",
    r"\w+ /(_api/(cluster|agency|endpoint)|_admin/cluster)": "clusters",
    r"\w+ /(_api/dump|_admin/backup)": "dumps and backups over HTTP; use aqlite dump",
    r"\w+ /_admin": "this part of the administration API",
}


def missing_feature(method: str, path: str) -> str | None:
    request = f"{method} {path}"
    return next((feature for start, feature in _FEATURES.items() if re.match(f"{start}(/|$)", request)), None)
