name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    container:
      # Debian, for Gazebo Classic, with the oldest Rust that Cargo.toml allows.
      image: rust:1.95-bookworm
      # The tests make network namespaces and mount a /dev/shm in each.
      options: --privileged --init
    steps:
      - uses: actions/checkout@v4
      - name: Install what the image lacks
        run: |
          apt-get update
          apt-get install --yes --no-install-recommends \
            chromium iproute2 libsdformat-dev lighttpd pkg-config python3-dev python3-venv
          rustup component add clippy rustfmt
          git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: scripts/test
