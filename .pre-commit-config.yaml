# The hook runs the tools in .venv, so it agrees with .ci/run. Turn it on with: .venv/bin/pre-commit install
repos:
  - repo: local
    hooks:
      - id: lint
        name: make lint
        entry: make lint
        language: system
        pass_filenames: false
        files: \.(py|pxd|toml|md)$
