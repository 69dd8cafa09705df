"""The shell's commands. The `Interpreter` has a method for each."""

from typing import NamedTuple

QUERY = "QUERY"


class Command(NamedTuple):
    argument: str
    description: str


COMMANDS = {
    ".schema": Command("", "Show the collections, their indexes and usual attributes, and the graphs"),
    ".collections": Command("", "List the collections, with their types and counts"),
    ".graphs": Command("", "List the graphs, with their edge definitions"),
    ".explain": Command(QUERY, "Show a query's plan, without running it"),
    ".profile": Command(QUERY, "Run a query, then show each step's rows and time"),
    ".bind": Command("[NAME=VALUE]", "Give @NAME a value, as JSON or text, or list the values"),
    ".unbind": Command("NAME", "Forget a value"),
    ".format": Command("[FORMAT]", "Print rows as table, json, jsonl or csv"),
    ".rows": Command("[N]", "Set the most rows in a table; 0 is no limit"),
    ".help": Command("", "Show the commands and keys; so does help"),
    ".quit": Command("", "Leave the shell; so do exit and quit"),
}

# No query begins with one of these words.
ALIASES = {"help": ".help", "exit": ".quit", "quit": ".quit", ".exit": ".quit"}

KEYS = {
    "Enter": "Run a query that has its RETURN or ends in ; or an empty line",
    "Alt-Enter": "Start a new line, even if the query is complete",
    "Tab": "Complete a keyword, function, collection, graph or @NAME",
    "Up, Ctrl-R": "Recall or search earlier input",
    "Ctrl-C": "Stop the query, or drop the input",
    "Ctrl-D": "Leave the shell",
}
