# What the tests of the command share. It leaves them in a scratch folder, with the command on the path.
set -Eeuo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
PATH=$(dirname "$1"):$PATH
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp "$root"/examples/data/* "$root"/examples/papers/* "$work"
cd "$work"
trap 'echo "Failed: $BASH_COMMAND" >&2' ERR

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
