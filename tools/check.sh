#!/usr/bin/env bash
# R CMD check --as-cran on a fresh tarball, which must also knit every vignette's
# source and print what the README shows. Any note fails. The checks that need the internet are off.
set -euo pipefail
source=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# R CMD build would copy .build, which other targets may be writing to.
mkdir "$work/source"
tar -c --exclude=./.build --exclude=./.git . | tar -x -C "$work/source"
cd "$work"
R CMD build source
[ "$(stat -c %s dualbootstrap_*.tar.gz)" -lt 5000000 ]
DUALBOOTSTRAP_SHARED= MAKEFLAGS=-j2 _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false \
  R CMD check --as-cran --no-manual dualbootstrap_*.tar.gz
export R_LIBS="$work/dualbootstrap.Rcheck:${R_LIBS:-}"
(cd "$source" && DUALBOOTSTRAP_SHARED= Rscript tools/vignettes.R "" small)
(cd "$source" && Rscript tools/check-readme.R)
# The one note that is accepted is on the installed size.
log=dualbootstrap.Rcheck/00check.log
grep -q '^Status:' "$log"
[ -z "$(grep -E '(NOTE|WARNING|ERROR)$' "$log" | grep -v '^Status:\|installed package size')" ]
