# Sourced by examples/run, tests/run, bench/run and .ci/run.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${SWALLOWTAIL_BUILD_DIR:-$root/build}
jobs=$(getconf _NPROCESSORS_ONLN)
packages=(g++ cmake ninja-build libboost-dev libxtensor-dev libxsimd-dev libfftw3-dev)

# Installs those of the Debian packages that are missing. Elsewhere it names them.
need() {
  if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
    echo "This is not Debian. If the build fails, install your system's equivalents of: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "As root, please run: apt-get install ${missing[*]}" >&2
      exit 1
    fi
    as_root=(sudo)
  fi
  echo "Installing ${missing[*]}"
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# configure [CMAKE OPTION...]; SWALLOWTAIL_CMAKE_OPTIONS adds more.
configure() {
  local extra
  read -ra extra <<<"${SWALLOWTAIL_CMAKE_OPTIONS:-}"
  cmake -S "$root" -B "$build" -G Ninja -DCMAKE_BUILD_TYPE=Release -DSWALLOWTAIL_PROGRAM_FLAGS= --log-level=WARNING \
    "$@" "${extra[@]}" >/dev/null
}

compile() { cmake --build "$build" --parallel "$jobs" --target "$@" >&2; }
