# Checks the Rust API against every release. Source setup.sh first.
# shellcheck shell=bash disable=SC2154

releases=(a7837bc 652c819)
semver_checks_version=0.51.0
semver_checks=$cache/cargo-semver-checks-$semver_checks_version

# Its debug profile optimises every dependency, which takes far longer than it saves on this crate.
install_semver_checks() {
  say "building cargo-semver-checks into $1. This takes a few minutes"
  CARGO_PROFILE_DEV_DEBUG=false CARGO_TARGET_DIR=$1/build \
    cargo install --quiet --locked --debug --config 'profile.dev.package."*".opt-level=0' \
    --root "$1" "cargo-semver-checks@$semver_checks_version"
  rm -rf "$1/build"
}

# describe_api MANIFEST FILE: writes rustdoc's JSON. Left to itself, cargo-semver-checks would
# build every dependency again, at versions other than the locked ones.
describe_api() {
  RUSTDOC=$root/scripts/lib/rustdoc-json cargo doc --quiet --release --locked --lib --no-deps --all-features \
    --manifest-path "$1"
  mv "$CARGO_TARGET_DIR/doc/dcc_fleet.json" "$2"
}

# Describes the commit `released` in a folder.
describe_release() {
  git -C "$root" cat-file -e "$released" ||
    fail "the released commit $released is not in this clone. Fetch it with: git fetch --unshallow"
  git -C "$root" archive "$released" | tar -x -C "$1"
  describe_api "$1/Cargo.toml" "$1/api.json"
}

# Call it in the build environment, with cargo-semver-checks installed.
check_released_api() {
  local released baseline
  describe_api "$sources/Cargo.toml" "$cache/api.json"
  for released in "${releases[@]}"; do
    baseline=$cache/release-$released-$(rustc --version | digest)
    once "$baseline" describe_release
    "$semver_checks/bin/cargo-semver-checks" semver-checks --release-type minor \
      --baseline-rustdoc "$baseline/api.json" --current-rustdoc "$cache/api.json"
  done
}
