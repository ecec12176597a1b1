# Sourced by the scripts beside it.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# make_environment NAME [PYTHON]: puts the virtual environment build/NAME first on PATH.
make_environment() {
  local folder=$root/build/$1
  [ -x "$folder/bin/pip" ] || "${2:-${PYTHON:-python3}}" -m venv "$folder"
  export PATH=$folder/bin:$PATH PIP_DISABLE_PIP_VERSION_CHECK=1
  unset PYTHONDONTWRITEBYTECODE  # Modules are compiled when first used, not when installed.
}

# install_checkout NAME [EXTRAS]: installs this checkout, compiling only what has changed.
install_checkout() {
  echo "Installing gpuerf into build/$1. The first time takes a minute or more." >&2
  pip install --quiet --no-compile --upgrade "pip>=23.1" meson-python ninja "numpy>=2"
  pip install --quiet --no-compile --no-build-isolation \
    --config-settings "build-dir=$root/build/$1/meson" "$root${2:+[$2]}"
}

# prepare_fingerprints NAME: enters build/NAME, and writes what tools/fingerprint.cpp includes.
prepare_fingerprints() {
  make_environment "$1"
  pip install --quiet numpy
  cd "$root/build/$1"
  python "$root/tools/list_loops.py" > loops.inc
  python "$root/tools/list_loops.py" --constants > constants.inc
}

# build_fingerprint OUTPUT INSTRUCTION_SET COMPILER [FLAGS]: tools/fingerprint.cpp, in this folder.
build_fingerprint() {
  local output=$1 set=$2
  shift 2
  "$@" -std=c++17 -O2 -ffp-contract=off -fno-math-errno -Wno-psabi -static -I. -o "$output" \
    "-DGPUERF_LIBRARY=$set" "-DGPUERF_${set^^}" \
    "$root/kernels/cpu/loops.cpp" "$root/kernels/cpu/line_sums.cpp" "$root/tools/fingerprint.cpp"
}
