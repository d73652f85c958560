# What the checks outside the checkout share: a scratch folder, and quick builds.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
checkout=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export TOMOFLOW_CACHE_DIR=$work/cache XDG_DATA_HOME=$work/data TOMOFLOW_PLUGIN_PATH=
quick_target=$(realpath -m "${CARGO_TARGET_DIR:-target}/ci-install")

# Unoptimised builds that share their dependencies.
quick_cargo() {
    CARGO_TARGET_DIR=$quick_target CARGO_INCREMENTAL=0 CARGO_PROFILE_DEV_OPT_LEVEL=0 \
        CARGO_PROFILE_DEV_DEBUG=false cargo --quiet "$@"
}

step() {
    echo "-- $1 (at $SECONDS s)"
    cd "$work"
}
