#!/usr/bin/env bash
# Includes in the core must run downward: a folder may use itself and those in
# later lines of `layers`. An argument names another source folder to check.
set -euo pipefail
cd "${1:-src}"
layers=(lanes bootstrap "birdie known" statistic regression estimator race "survey tables" random base)

declare -A depth
for i in "${!layers[@]}"; do
  for folder in ${layers[i]}; do depth[$folder]=$i; done
done

faults=0
fault() {
  echo "$1"
  faults=$((faults + 1))
}

while read -r file; do
  folder=$(dirname "${file#core/}")
  if [ -z "${depth[$folder]:-}" ]; then
    fault "$file is in no listed folder"
    continue
  fi
  [ ! -e "$(basename "$file")" ] || fault "$file has the name of a glue file"
  while read -r header; do
    target=$(dirname "$(realpath -m --relative-to=core "core/$folder/$header")")
    if [ "$target" != "$folder" ] && [ "${depth[$target]:--1}" -le "${depth[$folder]}" ]; then
      fault "$file includes $header, which is not below it"
    fi
  done < <(sed -n 's/^ *# *include *"\(.*\)".*/\1/p' "$file")
done < <(find core -name '*.[ch]')

# Nor may the headers of one folder include one another in a circle.
for folder in core/*/; do
  (cd "$folder" && grep -Ho '#include "[^/]*"' -- *.h || true) | tr -d '"' | sed 's/:#include//' |
    tsort >/dev/null || fault "$folder has a circle of headers"
done

echo "Includes: $faults faults"
[ "$faults" -eq 0 ]
