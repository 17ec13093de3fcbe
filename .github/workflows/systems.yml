name: Systems

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1" # weekly, to meet new releases of QGIS and the libraries

permissions:
  contents: read

jobs:
  without-qgis:
    name: Python alone on ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.x"
      - run: python -m pip install -r scripts/requirements-without-qgis.txt
      - run: python -m pytest -q -n 2
        working-directory: tests
        env:
          OPENBLAS_NUM_THREADS: "1"

  linux:
    name: The whole suite on Linux, QGIS ${{ matrix.release }}
    runs-on: ubuntu-latest
    container: qgis/qgis:${{ matrix.release }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        release: [ltr, stable]
    steps:
      - uses: actions/checkout@v4
      - run: scripts/test

  windows:
    name: Self-test on Windows, ${{ matrix.package }}
    runs-on: windows-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        package: [qgis-ltr, qgis]
    steps:
      - uses: actions/checkout@v4
      - run: choco install ${{ matrix.package }} --yes --no-progress
      - run: python scripts/self_test.py (Get-Item "C:\Program Files\QGIS*\bin\qgis_process-qgis*.bat")[0].FullName

  macos:
    name: Self-test on macOS, ${{ matrix.cask }}
    runs-on: macos-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        cask: [qgis@ltr, qgis]
    steps:
      - uses: actions/checkout@v4
      - run: brew install --cask ${{ matrix.cask }}
      - run: python3 scripts/self_test.py "$(find /Applications/QGIS*.app -name qgis_process -type f | head -n 1)"
