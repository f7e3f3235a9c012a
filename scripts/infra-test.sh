#!/usr/bin/env bash
# Tests the Terraform with a mocked provider: no AWS account is needed or touched. Needs Terraform 1.11 and a build.
set -euo pipefail
cd "$(dirname "$0")/.."

if ! command -v terraform >/dev/null; then
  echo "terraform is not on PATH. Install version 1.11 or later." >&2
  exit 1
fi

terraform fmt -check -diff -recursive infra

# A copy, so that no lock file or provider is left in the module that ships.
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/dist" "$work/providers"
tar -c --exclude='.terraform*' --exclude='*.tfstate*' infra | tar -x -C "$work"
cp dist/*.zip "$work/dist"

# The provider is large: download it once.
export TF_PLUGIN_CACHE_DIR=${TF_PLUGIN_CACHE_DIR:-$work/providers} TF_PLUGIN_CACHE_MAY_BREAK_DEPENDENCY_LOCK_FILE=true TF_IN_AUTOMATION=1

for module in "$work"/infra "$work"/infra/modules/{site,remote-role,authorizer} "$work"/infra/examples/*; do
  echo "Validating ${module#"$work"/}"
  terraform -chdir="$module" init -backend=false -input=false >/dev/null
  terraform -chdir="$module" validate
done

terraform -chdir="$work/infra" test
npx vitest run --project infra test/infra/*.test.ts
