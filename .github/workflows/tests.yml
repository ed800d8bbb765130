name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:
  # New releases of our libraries arrive without a commit of ours.
  schedule:
    - cron: "17 4 * * 1"

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  linux:
    name: ${{ matrix.make }} (Python ${{ matrix.python }})
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { python: "3.11", make: lint test dist }
          - { python: "3.11", make: test-lowest }
          - { python: "3.14", make: test-newest }
          # The newest that numba supports. Some libraries have no wheels for it, and are compiled.
          - { python: "3.15", make: test-newest, apt: libhdf5-dev }
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - if: matrix.apt
        run: sudo apt-get update && sudo apt-get install -y ${{ matrix.apt }}
      - run: make ${{ matrix.make }}

  desktop:
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    env:
      OPENBLAS_NUM_THREADS: "1"
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Install the OpenMP library that LightGBM needs
        if: runner.os == 'macOS'
        run: brew install libomp
      - run: python -m pip install --constraint constraints.txt --editable ".[dev]"
      - name: The quick suite gives the published scores
        run: python -m benchbed run --out leaderboards --check
      - if: ${{ !cancelled() }}
        run: python -m pytest -n auto --dist loadfile
