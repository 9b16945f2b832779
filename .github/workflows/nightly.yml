name: Nightly

on:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:
    inputs:
      accept:
        description: Accept the last night's regressions, and run nothing
        type: boolean

permissions:
  contents: read

concurrency: nightly

jobs:
  nightly:
    runs-on: ubuntu-24.04
    timeout-minutes: 300
    steps:
      - uses: actions/checkout@v4
      - uses: ./.github/actions/build
      - uses: actions/cache/restore@v4
        with:
          path: build/nightly
          key: nights-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: nights-
      - run: make nightly NIGHTLY_ARGS=${{ inputs.accept && '--accept' || '' }}
      # A night that failed belongs in the trends, and one that was cut short can resume.
      - uses: actions/cache/save@v4
        if: always()
        with:
          path: build/nightly
          key: nights-${{ github.run_id }}-${{ github.run_attempt }}
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: night
          path: |
            build/nightly/latest/
            !build/nightly/latest/results.sqlite*
