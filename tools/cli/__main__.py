"""`python -m aqlite.tools.cli`"""

from aqlite.tools.cli import main

if __name__ == "__main__":
    main(prog_name="aqlite")
