# Shared by examples/run, tests/run and CI: installing packages, and building. Needs $root.

build_dir=${MALARIA_BUILD_DIR:-$root/build}
library_packages=(g++ make cmake libeigen3-dev libboost-dev)
opt_in_packages=(libnlopt-cxx-dev libsbml5-dev libcli11-dev libflint-dev)
[[ $(uname -m) != x86_64 ]] || opt_in_packages+=(libxbyak-dev)

# Installs the Debian packages that are missing, after saying so. Elsewhere it lists them.
require_packages() {
  if ! command -v apt-get > /dev/null || ! command -v dpkg-query > /dev/null; then
    echo "This is not Debian or Ubuntu. Install what these packages hold, if you have not: $*"
    return
  fi
  local missing=() package as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f='${db:Status-Status}' "$package" 2> /dev/null) == installed* ]] && continue
    [[ $package == gnuplot-nox ]] && command -v gnuplot > /dev/null && continue
    [[ $package == catch2 && $(dpkg-query -W -f='${db:Status-Status}' libcatch2-dev 2> /dev/null) == installed* ]] && continue
    missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  echo "Installing with apt-get: ${missing[*]}"
  if ((EUID != 0)); then
    command -v sudo > /dev/null || { echo "That needs root, and there is no sudo." >&2; return 1; }
    as_root=(sudo)
  fi
  "${as_root[@]}" apt-get update -qq
  # Newer systems have Catch2 under another name.
  if apt-cache show libcatch2-dev 2> /dev/null | grep '^Package:' > /dev/null; then missing=("${missing[@]/#catch2/libcatch2-dev}"); fi
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}" > /dev/null
}

# Installs the compiler for Windows, and names it in $mingw.
require_mingw() {
  require_packages g++-mingw-w64-x86-64-posix
  mingw=x86_64-w64-mingw32-g++-posix
}

# One job per core, but no more than fit in memory at 3 GB each.
job_count() {
  local cores by_memory
  cores=$(nproc 2> /dev/null || getconf _NPROCESSORS_ONLN)
  by_memory=$(awk '/MemAvailable/ { print int($2 / 3000000) }' /proc/meminfo 2> /dev/null || echo "$cores")
  echo $((by_memory < 1 ? 1 : by_memory < cores ? by_memory : cores))
}

library_version() { sed -n 's/^#define MALARIA_VERSION_[A-Z]* //p' "$root/include/malaria/version.hpp" | paste -s -d . -; }

configure() { cmake -S "$root" -B "$build_dir" --log-level=WARNING "$@" > /dev/null; }
# Huge pages save the compiler about a tenth of its time.
build() { GLIBC_TUNABLES=glibc.malloc.hugetlb=1 cmake --build "$build_dir" --parallel "$(job_count)" --target "$@"; }

# Installs the newest packages from conda-forge in the folder given first, and prints their versions.
conda_packages() {
  [[ -d $1/conda-meta ]] || micromamba create --quiet --yes --prefix "$1" --override-channels --channel conda-forge "${@:2}" > /dev/null
  (cd "$1/conda-meta" && for package in "${@:2}"; do ls "$package"-[0-9]*; done | sed 's/-[^-]*$//' | xargs)
}

# Writes the README's program as FOLDER/project, and what the README says it prints as FOLDER/expected.
write_readme_project() {
  first_block() { awk -v fence='```'"$1" '$0 == fence { inside = 1; next } inside && $0 == "```" { exit } inside' "$root/README.md"; }
  mkdir "$1/project"
  cp "$root/tests/consumer/CMakeLists.txt" "$1/project"
  first_block cpp > "$1/project/main.cpp"
  first_block text > "$1/expected"
}
