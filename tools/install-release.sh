#!/usr/bin/env bash
# Installs the package as of a commit into a library of its own, unless it is there.
set -euo pipefail
commit=$1
library=$2
[ ! -e "$library/$commit" ] || exit 0
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
git archive "$commit" | tar -x -C "$work"
rm -rf "$library"
mkdir -p "$library"
MAKEFLAGS=-j2 R CMD INSTALL --no-docs --library="$library" "$work" > /dev/null
touch "$library/$commit"
