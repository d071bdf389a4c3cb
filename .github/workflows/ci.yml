name: CI

on:
  push:
    branches: [main]
  pull_request:
  # The weekly run uses the newest Deno and Bun.
  schedule:
    - cron: "17 5 * * 1"
  workflow_call:

permissions:
  contents: read

jobs:
  check:
    strategy:
      fail-fast: false
      matrix:
        stage: [lint, tests, slow, shortcuts, versions]
    runs-on: ubuntu-latest
    # Debian, because Ubuntu ships Chromium only as a snap.
    container:
      image: node:20-bookworm
      # The test of a reload changes a kernel setting, in a network namespace of its own.
      options: --privileged
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      # The container runs as root, and git refuses to read or clone a checkout that another user owns.
      - run: git config --system --add safe.directory '*'
      - name: Take the newest Deno and Bun
        if: github.event_name == 'schedule'
        working-directory: tools/packages/test
        run: npm install --package-lock-only deno@latest bun@latest
      - run: bash .ci/run ${{ matrix.stage }}

  # These tests need JSR, so .ci/run leaves them out.
  std:
    runs-on: ubuntu-latest
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - run: npm ci
      - run: npx deno task test:std

  # Debian has no actionlint, so the lint stage goes without it in its container.
  workflows:
    runs-on: ubuntu-latest
    timeout-minutes: 5
    steps:
      - uses: actions/checkout@v4
      - uses: docker://rhysd/actionlint:1.7.12
