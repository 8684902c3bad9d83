# The quick checks. `make lint` adds mypy and import-linter.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: python
        additional_dependencies: [ruff]
        types: [python]
        require_serial: true
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: python
        additional_dependencies: [ruff]
        types: [python]
        require_serial: true
      - id: conflict-markers
        name: no conflict markers
        entry: '^(<{7}|>{7}) '
        language: pygrep
        types: [text]
