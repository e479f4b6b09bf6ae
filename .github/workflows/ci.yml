# The make targets of .ci/run, for each supported Python. This workflow passes actionlint, but has not run on GitHub.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04 # which has Chrome and Firefox with their drivers, Node.js and OpenSSH
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.12", "3.13", "3.14"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: sudo apt-get update -qq
      - run: sudo apt-get install -y -qq --no-install-recommends fonts-liberation openssh-server texlive-latex-base texlive-pictures
      - run: make lint docs .venv/node_modules/axe-core
      - run: make test test-long test-firefox

  deploy:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the tests of upgrades check out earlier releases
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Unpack promtool
        working-directory: ${{ runner.temp }}
        run: |
          sudo apt-get update -qq
          apt-get download -qq prometheus
          dpkg-deb --extract prometheus_*.deb .
          echo "$PWD/usr/bin" >> "$GITHUB_PATH"
      - run: make test-deploy
