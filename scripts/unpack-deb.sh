#!/usr/bin/env bash
# Unpacks a package of the distribution's, such as nginx or caddy=2.6.2-*, into .venv/<name>. It needs no root, and starts no service.
set -euo pipefail
name=${1%%=*}
home=$(cd "$(dirname "$0")/.." && pwd)/.venv/$name

mkdir -p "$home"/{lists/partial,cache}
cd "$home"
apt=(apt-get -qq -o "Dir::State::Lists=$home/lists" -o "Dir::Cache=$home/cache" -o "APT::Sandbox::User=$(id -un)")
"${apt[@]}" update
"${apt[@]}" download "$1"
dpkg-deb --extract "$name"_*.deb .
rm -r lists cache "$name"_*.deb
