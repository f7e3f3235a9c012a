#!/usr/bin/env bash
# Unpacks the distribution's nginx into .venv/nginx, for the tests. It needs no root, and starts no service.
set -euo pipefail
cd "$(dirname "$0")/.."
home=$PWD/.venv/nginx
if [ -x "$home/usr/sbin/nginx" ] || command -v nginx >/dev/null; then exit; fi

mkdir -p "$home"/{lists/partial,cache}
cd "$home"
apt=(apt-get -qq -o "Dir::State::Lists=$home/lists" -o "Dir::Cache=$home/cache" -o "APT::Sandbox::User=$(id -un)")
"${apt[@]}" update
"${apt[@]}" download nginx
dpkg-deb --extract nginx_*.deb .
rm -r lists cache nginx_*.deb
usr/sbin/nginx -v
