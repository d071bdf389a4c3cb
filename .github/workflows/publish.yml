name: Publish

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  check:
    uses: ./.github/workflows/ci.yml

  publish:
    needs: check
    runs-on: ubuntu-latest
    timeout-minutes: 20
    permissions:
      contents: read
      # Both registries trust this workflow through OIDC, so no token is stored.
      id-token: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          # Its npm can publish through OIDC, which npm 10 cannot.
          node-version: 24
      - run: npm ci

      # A published version cannot be taken back, so every check comes before the first upload.
      - id: release
        name: Check the tag, the manifests and both registries
        run: node tools/check_release.mjs >> "$GITHUB_OUTPUT"
      - run: npx deno publish --dry-run
      - if: steps.release.outputs.on_npm == 'false'
        run: npm publish --access public --dry-run

      # npm goes first, since nothing can check beforehand that it trusts this workflow.
      - if: steps.release.outputs.on_npm == 'false'
        run: npm publish --access public --provenance
      # This skips a version that JSR already has, so a failed run can be run again.
      - run: npx deno publish
