"""An embedded, asynchronous graph and document database that speaks AQL."""
