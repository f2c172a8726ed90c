# shellcheck shell=bash
# shellcheck disable=SC2154 # site.sh sets home and work.
# How a benchmark records its results. Source it after site.sh, call table and figure, and end with save_figures.
need node
benchmark_arguments=("$@")

# table NAME HEADING: the next figures belong to this table. HEADING stands above the names of its rows.
table() { current_table=$1$'\t'$2; }

# figure ROW COLUMN FORMAT VALUE [LEAST MOST]: FORMAT gives the decimals and the unit, as in '%.2f s'.
figure() {
  local IFS=$'\t' number
  for number in "${4:-}" "${@:5}"; do
    [[ $number =~ ^-?[0-9.]+(e[-+]?[0-9]+)?$ ]] || fail "$1, $2: '$number' is not a number"
  done
  echo "$current_table$IFS$*" >>"$work/figures"
  # shellcheck disable=SC2059 # The format is an argument.
  printf "%s, %s: $3\n" "$1" "$2" "$4" >&2
}

# Prints the value of an arithmetic expression, with its fraction.
calc() { awk "BEGIN { printf \"%.6f\", $1 }"; }

# Writes the run to RESULTS/BENCHMARK.json, and prints its tables. A run that fails before this leaves no file.
save_figures() {
  local file=${RESULTS:-$home/load-tests/target/results}/${0##*/}.json
  node "$home/load-tests/lib/figures.mjs" "$work/figures" "$file" "${0##*/}" "${benchmark_arguments[@]}"
  "$home/load-tests/report" "$file"
  echo "saved as $file" >&2
}
