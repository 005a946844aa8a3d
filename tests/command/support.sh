# What the tests of the command share. A test is a function test_NAME, and `run_tests` runs them all.
set -Euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
PATH=$(dirname "$1"):$PATH

# Each test runs in a scratch folder with the examples' files, after `prepare` if there is such a
# function. It ends at its first failure, and the others still run.
run_tests() {
  local test work failed=0
  for test in $(compgen -A function test_); do
    work=$(mktemp -d)
    (
      set -e
      trap 'echo "  line $LINENO: $BASH_COMMAND" >&2' ERR
      cp "$root"/examples/data/* "$root"/examples/papers/* "$work"
      cd "$work"
      if declare -F prepare > /dev/null; then prepare; fi
      "$test"
    )
    if (($? == 0)); then echo "passed: ${test#test_}"; else echo "FAILED: ${test#test_}" && failed=1; fi
    rm -rf "$work"
  done
  return $failed
}

block() { awk -v fence='```'"$2" '$0 == fence { inside = 1; next } inside && $0 == "```" { exit } inside' "$root/docs/$1.md"; }
has() { command -v "$1" > /dev/null || { echo "$1 is missing, so its part is left out."; false; }; }
# near VALUE EXPECTED [SHARE], where EXPECTED is a formula for awk
near() { awk -v found="$1" "BEGIN { gap = found / ($2) - 1; exit !(gap * gap < ${3:-1e-7}^2) }"; }
cell() { grep -m 1 -- "$1" | cut -d , -f "$2"; }
refuses() {
  local status=0
  malaria "${@:3}" > out 2> err || status=$?
  ((status == $1)) && [[ ! -s out ]] && grep -qF -- "$2" err
}
status_of() { "$@" > out 2> err && echo 0 || echo $?; }
