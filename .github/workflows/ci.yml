# This workflow has NOT been run. It passes actionlint, but nothing in this repository has yet run on
# macOS or Windows, so expect to mend those jobs. It publishes nothing.
name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

env:
  # Nothing here is built twice.
  CARGO_INCREMENTAL: 0

jobs:
  # The scripts of .ci/run, each on a runner of its own. They install packages that Ubuntu lacks, so
  # they run in Debian 12. The image's Rust is the minimum that Cargo.toml declares.
  linux:
    name: Linux, ${{ matrix.script }}
    runs-on: ubuntu-24.04
    container:
      image: rust:1.95-bookworm
      # Chromium and PyTorch need more shared memory than a container has by default.
      options: --shm-size 2g
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        script: [lint, test, test-drivers, test-web, test-frameworks, test-header, test-lowest --rust]
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - run: rustup component add clippy rustfmt
      - name: Install software GPU drivers, and the headers that torch.compile needs
        run: |
          source scripts/common.sh
          need_packages "Mesa and Python headers" mesa-vulkan-drivers libvulkan1 libegl1 libegl-mesa0 libgl1-mesa-dri python3-dev
      - run: scripts/${{ matrix.script }}

  # The macOS runner has a paravirtual Metal device, and the Windows runner has WARP, a software
  # driver for DirectX 12. If the adapter is missing, the job fails: no GPU test is skipped.
  other-systems:
    name: ${{ matrix.os }}, ${{ matrix.api }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 120
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: macos-15, api: metal }
          - { os: windows-2025, api: dx12 }
    env:
      WGPU_BACKEND: ${{ matrix.api }}
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: rustup update --no-self-update stable && rustup default stable
      - run: scripts/test
      # The report says most when the tests have failed.
      - name: Check the adapter
        if: ${{ !cancelled() }}
        run: target/debug/truncnorm check --backend gpu --report check.html
      - uses: actions/upload-artifact@v6
        if: ${{ !cancelled() }}
        with:
          name: check-${{ matrix.api }}
          path: check.html

  # The module uses Python's stable ABI, so one wheel for each system serves every Python from 3.10.
  wheels:
    name: Wheel, ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, macos-15, windows-2025]
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.10"
      - run: rustup update --no-self-update stable && rustup default stable
      - name: Build for manylinux
        if: runner.os == 'Linux'
        run: |
          pip install 'maturin[zig]'
          maturin build --locked --release --zig --compatibility manylinux2014 --out dist
      - name: Build
        if: runner.os != 'Linux'
        run: |
          pip install maturin
          maturin build --locked --release --out dist
      - name: Install the wheel, and check its draws on the CPU
        env:
          PYTHONUTF8: 1
        run: |
          pip install dist/*.whl
          python -c 'import truncnorm_gpu; result = truncnorm_gpu.check("cpu"); assert result.passed, result'
      - uses: actions/upload-artifact@v6
        with:
          name: wheel-${{ matrix.os }}
          path: dist/*.whl
          if-no-files-found: error
