#!/usr/bin/env bash
# Caddy for the tests, in .venv/caddy. It is the version that Debian 12 has.
set -euo pipefail
cd "$(dirname "$0")/.."
if [ -x .venv/caddy/usr/bin/caddy ] || command -v caddy >/dev/null; then exit; fi
scripts/unpack-deb.sh 'caddy=2.6.2-*'
.venv/caddy/usr/bin/caddy version
