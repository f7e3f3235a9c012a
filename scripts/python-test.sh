#!/usr/bin/env bash
# Lints, types and tests the Python package. Needs test/verify/python/requirements.txt in .venv/python.
set -euo pipefail
cd "$(dirname "$0")/.."
PATH=$PWD/.venv/python/bin:$PATH

ruff check .
ruff format --check .
(cd lib/verify-python && mypy)
pytest --quiet test/verify/python
