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
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - uses: actions/cache@v5
        with:
          path: .cache
          key: benchbed-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: benchbed-
      - run: pip install "benchbed[all] @ $BENCHBED_SOURCE" && pip install .
      - run: benchbed run --out leaderboards --check 2>&1 | tee difference.txt
      - if: always()
        run: touch difference.txt && sed 's/^/    /' difference.txt >> "$GITHUB_STEP_SUMMARY"
      - uses: actions/upload-pages-artifact@v5
        with:
          path: leaderboards

  publish:
    if: github.event_name == 'push'
    needs: check
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5
