name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: write

jobs:
  release:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - uses: astral-sh/setup-uv@v6
      - name: Check that the tag is the manifest's version
        run: test "v$(jq -r .version custom_components/marstek_balance/manifest.json)" = "$GITHUB_REF_NAME"
      - run: script/test
      - run: uv build --wheel
      - run: gh release create "$GITHUB_REF_NAME" dist/*.whl --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
