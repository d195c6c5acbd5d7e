# Shared by the other scripts, which source it. It leaves them at the root of the checkout.

set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# Mesa complains on every start without this.
export XDG_RUNTIME_DIR="${XDG_RUNTIME_DIR:-${TMPDIR:-/tmp}}"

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
    if [ ! -x .venv/bin/pip ]; then
        python3 -c 'import ensurepip' 2>/dev/null || need_packages "Python 3 with venv" python3-venv
        python3 -m venv .venv
    fi
    source .venv/bin/activate
    pip install --quiet 'pip>=25.1'
    pip install --quiet --group "$1"
}

# With the command that `cargo test` has built. `cargo run` would build wgpu again, with fewer features.
list_devices() {
    "${CARGO_TARGET_DIR:-target}/debug/truncnorm" devices
}
