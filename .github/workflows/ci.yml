name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Keep the tutorials' recordings between runs
        uses: actions/cache@v4
        with:
          path: ~/mne_data
          key: recordings-${{ hashFiles('mne_nue/datasets/kramer/_published.py') }}
      - run: bash .ci/run
