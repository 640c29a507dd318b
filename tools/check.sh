#!/usr/bin/env bash
# R CMD check --as-cran on a fresh tarball, which must also run the demo outside
# the checkout. Any note fails. The checks that need the internet are off.
set -euo pipefail
source=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
R CMD build "$source"
# Debian compiles with debugging symbols, which would count towards the installed size.
export _R_SHLIB_STRIP_=true
DUALBOOTSTRAP_SHARED= MAKEFLAGS=-j2 _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false \
  R CMD check --as-cran --no-manual dualbootstrap_*.tar.gz
R_LIBS="$work/dualbootstrap.Rcheck:${R_LIBS:-}" Rscript "$source/inst/scripts/demo.R"
grep -qx 'Status: OK' dualbootstrap.Rcheck/00check.log
