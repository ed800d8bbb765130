# For a plugin's repository: save as .github/workflows/leaderboards.yml, and fill in BENCHBED_SOURCE.
name: Leaderboards

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  # The git address of benchbed, with the commit to hold to.
  BENCHBED_SOURCE: git+https://github.com/OWNER/benchbed@COMMIT
  BENCHBED_CACHE: ${{ github.workspace }}/.cache

defaults:
  run:
    shell: bash

jobs:
  check:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: actions/cache@v4
        with:
          path: .cache
          key: benchbed-${{ github.run_id }}
          restore-keys: benchbed-
      - run: pip install "benchbed[all] @ $BENCHBED_SOURCE" && pip install .
      - run: benchbed run --out leaderboards --check 2>&1 | tee difference.txt
      - if: always()
        run: sed 's/^/    /' difference.txt >> "$GITHUB_STEP_SUMMARY"
      - uses: actions/upload-pages-artifact@v3
        with:
          path: leaderboards

  publish:
    if: github.event_name == 'push'
    needs: check
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment: github-pages
    steps:
      - uses: actions/deploy-pages@v4
