name: CI

on:
  push:
  pull_request:

permissions:
  contents: read

jobs:
  all-checks:
    strategy:
      fail-fast: false
      matrix:
        # aarch64 reorders memory accesses that x86 does not.
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable && rustup default stable
      - run: .ci/run

  miri:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    env:
      RUSTFLAGS: --cfg lean
      CORDLESS_EFFORT: "0.1"
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install nightly --component miri,rust-src
      - run: cargo +nightly miri test --lib -- stress schedules
        env:
          MIRIFLAGS: -Zmiri-disable-isolation
      - run: cargo +nightly miri test --test channel -- --skip forgotten
      - run: cargo +nightly miri test --test channel -- forgotten
        env:
          MIRIFLAGS: -Zmiri-ignore-leaks

  oldest-rust:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install 1.85 --profile minimal
      - run: cargo +1.85 check --lib
