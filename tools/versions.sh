#!/usr/bin/env bash
# Runs the tests on the oldest R that the package allows and on the newest, each with only the
# packages that `make test` installs. They come from conda-forge, by micromamba.
set -euo pipefail
packages=(r-{cli,data.table,generics,ggplot2,globals,rlang,stringi,vctrs,withr,testthat,callr})
for r in r-base=4.1 r-base; do
  prefix=$PWD/.build/${r/=/-}
  [ -d "$prefix" ] || micromamba create -y -q -p "$prefix" -c conda-forge "$r" "${packages[@]}"
  # The tests are a copy, since testthat removes snapshots that it skips.
  rm -rf "$prefix/source"
  mkdir "$prefix/source"
  cp -r DESCRIPTION NAMESPACE R src data man inst tests tools "$prefix/source"
  (
    cd "$prefix/source"
    export PATH=$prefix/bin:$PATH R_LIBS= NOT_CRAN=true
    R --version | sed -n 1p
    MAKEFLAGS=-j2 R CMD INSTALL --preclean . > install.log 2>&1 || { cat install.log; exit 1; }
    Rscript tools/test.R
  )
done
