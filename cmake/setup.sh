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

# Makes $venv, with all that the Python package is built, tested and checked with. Several scripts may ask at once.
venv=$build/venv
need_venv() {
  mkdir -p "$build"
  (
    flock 9
    cmp -s "$root/python/requirements.txt" "$venv/requirements.txt" && exit
    python3 -m venv "$venv"
    "$venv/bin/pip" install --quiet --disable-pip-version-check --no-compile -r "$root/python/requirements.txt"
    cp "$root/python/requirements.txt" "$venv"
  ) 9>"$venv.lock"
}

# Like configure, with the Python package, which then lies in $build/python_package.
configure_with_python() {
  need libeigen3-dev python3-dev python3-venv
  need_venv
  configure -DSWALLOWTAIL_BUILD_PYTHON=ON -DPython_EXECUTABLE="$venv/bin/python" "$@"
}

# configure [CMAKE OPTION...]; SWALLOWTAIL_CMAKE_OPTIONS adds more.
configure() {
  local extra
  read -ra extra <<<"${SWALLOWTAIL_CMAKE_OPTIONS:-}"
  cmake -S "$root" -B "$build" -G Ninja -DCMAKE_BUILD_TYPE=Release -DSWALLOWTAIL_PROGRAM_FLAGS= --log-level=WARNING \
    "$@" "${extra[@]}" >/dev/null
}

compile() { cmake --build "$build" --parallel "$jobs" --target "$@" >&2; }
