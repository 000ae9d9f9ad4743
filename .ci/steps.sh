# Sourced by the scripts beside it: moves to the checkout, and defines their shared steps.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Every build folder lies two levels below its source, so ccache serves one build from another.
if command -v ccache >/dev/null; then
  export CMAKE_CXX_COMPILER_LAUNCHER=ccache CCACHE_BASEDIR=$PWD
fi
export SKBUILD_BUILD_DIR=build/python SKBUILD_CMAKE_DEFINE=SLSFAST_WERROR=ON
export CMAKE_BUILD_PARALLEL_LEVEL=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}
export PIP_DISABLE_PIP_VERSION_CHECK=1

announce() { printf '\n==== %s %s\n' "$(date +%T)" "$*"; }

# build_and_test SOURCE NAME [CMAKE OPTION...] builds in build/NAME, and runs ctest there.
build_and_test() {
  cmake -S "$1" -B "build/$2" -G Ninja -DCMAKE_BUILD_TYPE=Release \
    -DCMAKE_UNITY_BUILD=ON -DSLSFAST_TESTS=ON -DSLSFAST_WERROR=ON "${@:3}"
  cmake --build "build/$2"
  ctest --test-dir "build/$2" --output-on-failure --no-tests=error
}

# install_cleanly REQUIREMENT installs it, alone, in a new environment at $scratch/venv.
install_cleanly() {
  python3 -m venv --clear "$scratch/venv"
  (cd "$scratch" && venv/bin/pip install --quiet "$1")
}
