name: Build
description: Runs `make boards`, with the stages' outputs cached.

runs:
  using: composite
  steps:
    - uses: actions/cache/restore@v4
      with:
        path: ~/.cache/mtss-testbed/stages
        key: stages-${{ runner.arch }}-
        restore-keys: stages-${{ runner.arch }}-
    - run: make boards RUNTIME=docker
      shell: bash
    # The testbed decides what is stale, by the sources and by Debian's versions. So the cache is
    # named after what it holds.
    - id: built
      run: echo "hash=$(ls ~/.cache/mtss-testbed/stages/* | sha256sum | cut -c-16)" >>"$GITHUB_OUTPUT"
      shell: bash
    - uses: actions/cache/save@v4
      with:
        path: ~/.cache/mtss-testbed/stages
        key: stages-${{ runner.arch }}-${{ steps.built.outputs.hash }}
