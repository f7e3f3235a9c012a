#!/usr/bin/env bash
# The frameworks that test/package runs. Next.js requires itself by name, so each version has a folder of its own.
set -euo pipefail
cd "$(dirname "$0")/../test/package/frameworks"
for folder in . next15; do (cd "$folder" && npm ci --ignore-scripts --no-audit --no-fund); done
