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
      - run: scripts/mutants

  other-systems:
    strategy:
      fail-fast: false
      matrix:
        runner: [windows-latest, macos-latest]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 30
    defaults:
      run:
        # PowerShell would ignore the failure of any command but a step's last.
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable --no-self-update && rustup default stable
      - run: cargo test --locked -p cordless --lib --test channel --test differential --test interpreted --test memory
      - run: cargo test --locked -p cordless --doc
      - run: cargo test --locked -p cordless --no-default-features --test channel
      # The tests of `pipeline` expect the figures of GNU wc.
      - run: cargo test --locked -p cordless --test examples -- --skip pipeline

  cross:
    strategy:
      fail-fast: false
      matrix:
        target: [aarch64, i686, wasm32, oldest, windows, macos]
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable && rustup default stable
      - run: scripts/cross ${{ matrix.target }}

  drop-in:
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable && rustup default stable
      - run: scripts/drop-in

  lowest-versions:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable && rustup default stable
      - run: rustup toolchain install nightly --profile minimal
      # The tests and the benchmarks ask for later versions, which would hide the library's bounds.
      # So the library is resolved alone, and the tests' dependencies are then fitted around it.
      - name: Lock the lowest versions
        run: |
          sed -i '/^members = /d; /^default-members = /d' Cargo.toml
          tokio=$(sed -n '/^\[dependencies\]/,/^$/s/^tokio = { version = "\([^"]*\)".*/\1/p' Cargo.toml)
          sed "s/^tokio = { version = \"[^\"]*\"/tokio = { version = \"$tokio\"/" Cargo.toml >whole.toml
          sed '/dev-dependencies\]$/,/^$/d' whole.toml >Cargo.toml
          cargo +nightly generate-lockfile -Z direct-minimal-versions
          cargo tree --edges normal --depth 1 | tee lowest
          cargo check --locked --no-default-features
          cargo check --locked
          mv whole.toml Cargo.toml
          cargo tree --edges normal --depth 1 | diff lowest -
      # The differential tests are left out, as are the skipped ones: they take the locked tokio's
      # own channel for the truth, and cordless follows that of 1.54.
      - run: >-
          cargo test --locked --lib --test channel --test examples --test interpreted --test memory
          --test stalled_allocator --test stopped_clock --
          --skip mpsc_gives_the_order_that_tokio_gives
          --skip a_fair_send_keeps_its_capacity_while_it_yields_as_tokios_does
          --skip many_waiting_sends_of_one_task_without_budget_wake_it_as_tokios_do
      - run: cargo test --locked --doc
      # Only a nightly rustdoc compares the error codes of the programs that must not compile.
      - run: cargo +nightly test --locked --doc CompileFail

  miri:
    name: miri (${{ matrix.name }})
    strategy:
      fail-fast: false
      # Miri uses one core for each run, so the parts are jobs of their own. The skipped tests
      # are too long for an interpreter, or depend on real time.
      matrix:
        include:
          - name: seeds
            tests: --test interpreted
            flags: -Zmiri-many-seeds=0..32 -Zmiri-strict-provenance
          - name: seeds with tree borrows
            tests: --test interpreted
            flags: -Zmiri-many-seeds=32..48 -Zmiri-strict-provenance -Zmiri-tree-borrows
          - name: public
            tests: "--test channel -- --skip forgotten --skip standby::"
          - name: deliberate leaks
            tests: --test channel -- forgotten
            flags: -Zmiri-ignore-leaks
          - name: stress
            tests: "--lib -- stress::"
            flags: -Zmiri-disable-isolation
          - name: schedules
            tests: "--lib -- schedules:: shrinking:: sole:: --skip a_batch_keeps_its_order"
            flags: -Zmiri-disable-isolation
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    env:
      CORDLESS_EFFORT: "0.1"
      MIRIFLAGS: ${{ matrix.flags }}
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install nightly --profile minimal --component miri,rust-src
      - run: cargo +nightly miri test -p cordless ${{ matrix.tests }}
