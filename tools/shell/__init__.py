"""The shell: `prompt` or `script` reads statements, and the `interpreter` runs them."""
