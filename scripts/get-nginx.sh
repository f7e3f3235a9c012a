#!/usr/bin/env bash
# nginx for the tests, in .venv/nginx.
set -euo pipefail
cd "$(dirname "$0")/.."
if [ -x .venv/nginx/usr/sbin/nginx ] || command -v nginx >/dev/null; then exit; fi
scripts/unpack-deb.sh nginx
.venv/nginx/usr/sbin/nginx -v
