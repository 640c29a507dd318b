#!/usr/bin/env bash
# Format, warnings and static analysis for the C code.
set -euo pipefail
r_headers=$(R CMD config --cppflags | sed 's/-I/-isystem /g')
strict="-std=c11 -Wall -Wextra -pedantic -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Werror"

bash tools/check-includes.sh
find src inst tools -name '*.[ch]' -print0 | xargs -0 clang-format --dry-run --Werror
# The core must compile without R's headers.
for compiler in gcc clang; do
  $compiler $strict -fsyntax-only src/core/*/*.c inst/bench/*.c tools/*.c
  $compiler $strict $r_headers -fsyntax-only src/*.c
done
find src -name '*.c' -print0 |
  xargs -0 -P 2 -I{} clang-tidy --quiet {} -- -std=c11 $r_headers 2> >(grep -v 'warnings\? generated' >&2)
echo "C: format, warnings and clang-tidy are clean"
