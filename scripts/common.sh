# shellcheck shell=bash
# Shared by the other scripts, which source it. It leaves them at the root of the checkout. It must
# also suit macOS, which has bash 3.2 and BSD's tools, and Git Bash on Windows.

set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# Mesa complains on every start without this.
export XDG_RUNTIME_DIR="${XDG_RUNTIME_DIR:-${TMPDIR:-/tmp}}"

built=${CARGO_TARGET_DIR:-$PWD/target}

case $(uname) in
MINGW* | MSYS*)
    system_python=python venv_bin=Scripts
    # Otherwise Python reads the manual and our programs' output in a legacy code page.
    export PYTHONUTF8=1
    ;;
*) system_python=python3 venv_bin=bin ;;
esac

step() {
    printf '\n== %s (at %d s)\n' "$1" "$SECONDS"
}

# Installs the Debian or Ubuntu packages that are missing. $1 says what they are, for other systems.
need_packages() {
    local what=$1 package missing=() root=()
    shift
    if ! command -v apt-get >/dev/null; then
        echo "Please install $what (on Debian: $*), then run this again." >&2
        exit 1
    fi
    for package; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    [ "$(id -u)" = 0 ] || root=(sudo)
    step "Installing $what"
    "${root[@]}" apt-get update -qq
    "${root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Activates .venv, with the dependency group $1 of pyproject.toml installed.
use_venv() {
    if [ ! -x ".venv/$venv_bin/pip" ]; then
        "$system_python" -c 'import ensurepip' 2>/dev/null || need_packages "Python 3 with venv" python3-venv
        "$system_python" -m venv .venv
    fi
    # shellcheck source=/dev/null
    source ".venv/$venv_bin/activate"
    # On Windows, pip.exe cannot replace itself.
    python -m pip install --quiet 'pip>=25.1'
    pip install --quiet --no-compile --group "$1"
}

# Runs `cargo $1...` on the native packages. Cargo builds a crate again for each set of features, so
# naming the same ones each time lets the tests, the command and Python share one build of the
# library.
cargo_native() {
    local packages=(--workspace --exclude truncnorm-web --exclude truncnorm-bindgen)
    [ "$(uname)" = Linux ] || packages+=(--exclude truncnorm-python)
    PYO3_NO_PYTHON=1 PYO3_BUILD_EXTENSION_MODULE=1 cargo "$1" --locked "${packages[@]}" "${@:2}"
}

build_native() {
    cargo_native build --lib --bins --tests --examples
}

# Makes the Python package importable. scripts/test-installs tests the ways to install it.
use_package() {
    if [ "$(uname)" != Linux ]; then
        # Elsewhere, linking the module takes flags that maturin knows.
        MATURIN_PEP517_ARGS="--profile dev" pip install --quiet .
        return
    fi
    # Each script has its own copy, since CI runs two at a time.
    export PYTHONPATH=$built/python/${0##*/}
    rm -rf "$PYTHONPATH" && mkdir -p "$PYTHONPATH" && cp -r python/truncnorm_gpu "$PYTHONPATH"
    cp "$built/debug/lib_native.so" "$PYTHONPATH/truncnorm_gpu/_native.abi3.so"
}

# Call this before building from an sdist. Its files have old dates, so cargo would otherwise reuse
# any earlier release build of our crates.
forget_release_builds() {
    cargo clean --quiet --release --package=truncnorm-{gpu,battery,translate,python}
}

# Lists the devices with the built command. `cargo run` would build wgpu again, with fewer features.
list_devices() {
    "$built/debug/truncnorm" devices
}

debian_rust=(rustc-web cargo-web rust-web-src lld-22)

# Runs `cargo $2...` for the target $1: with rustup's standard library for it if that is installed,
# and otherwise with Debian's toolchain, which builds one.
cargo_for() {
    local target=$1
    set -- "$2" --locked --target "$target" "${@:3}"
    if rustup target list --installed 2>/dev/null | grep -qx "$target"; then
        cargo "$@"
        return
    fi
    need_packages "Rust's $target target (rustup target add $target)" "${debian_rust[@]}"
    PATH=/usr/bin:$PATH RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER=wasm-ld-22 \
        /usr/bin/cargo -Zbuild-std=std,panic_abort "$@"
}
