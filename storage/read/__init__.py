"""Reading one state of the database."""
