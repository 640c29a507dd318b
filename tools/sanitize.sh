#!/usr/bin/env bash
# Runs the tests with the C code under the address and undefined-behaviour
# sanitizers. Needs gcc on Linux.
set -euo pipefail
work=$PWD/.build/sanitize
rm -rf "$work"
mkdir -p "$work/library" "$work/source"
cp -r DESCRIPTION NAMESPACE R src data inst tests tools "$work/source"
flags="-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
printf 'CFLAGS = -g1 -O1 %s\nLDFLAGS = %s\n' "$flags" "$flags" > "$work/Makevars"
R_MAKEVARS_USER="$work/Makevars" MAKEFLAGS=-j2 R CMD INSTALL --preclean --no-test-load \
  --library="$work/library" "$work/source" > "$work/install.log" 2>&1 ||
  { cat "$work/install.log"; exit 1; }

# R frees little at exit, so leak reports would be its own. The real files add
# time but no further C code. The tests are a copy, since testthat removes snapshots that it skips.
cd "$work/source"
R_LIBS="$work/library:${R_LIBS:-}" DUALBOOTSTRAP_SHARED= ASAN_OPTIONS=detect_leaks=0 TESTTHAT_PARALLEL=false \
  LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)" \
  Rscript tools/test.R "$@" | sed 's/^\([0-9]* passed\)/Under the sanitizers, \1/'
