#!/usr/bin/env bash
# Runs the built bundles and command against moto: on this Node, and then on the one that Lambda runs.
set -euo pipefail
cd "$(dirname "$0")/.."

contract() {
  echo "Contract tests on Node $("$1" --version)"
  "$1" node_modules/vitest/vitest.mjs run --project contract
}

contract node

major=$(sed -n 's/.*"nodejs\([0-9]*\)\.x".*/\1/p' infra/modules/function/main.tf)
if [[ $(node --version) == "v$major."* ]]; then exit; fi

# The npm registry has Node's own binaries, a package for each platform.
package=$(node -p '`node-${process.platform}-${process.arch}`.replace("darwin-arm64", "bin-darwin-arm64")')
home=node_modules/.cache/lambda-node
mkdir -p "$home"
npm install --prefix "$home" --no-save --no-audit --no-fund --ignore-scripts "$package@$major"
contract "$home/node_modules/$package/bin/node"
