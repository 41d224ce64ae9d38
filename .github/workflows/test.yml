name: test
on: [push, pull_request]
permissions:
  contents: read
jobs:
  quick:
    strategy:
      matrix:
        debian: [12, 13]
    runs-on: ubuntu-latest
    container: debian:${{ matrix.debian }}
    steps:
      - uses: actions/checkout@v4
      - run: scripts/test
  all:
    runs-on: ubuntu-latest
    container:
      image: debian:12
      # TSan and libFuzzer turn address randomisation off.
      options: --security-opt seccomp=unconfined
    steps:
      - run: apt-get update && apt-get install -y git bzip2 ca-certificates
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
      - run: git config --global --add safe.directory "$PWD" && scripts/test --all
