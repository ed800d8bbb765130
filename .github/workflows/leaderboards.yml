name: Leaderboards

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

env:
  BENCHBED_CACHE: ${{ github.workspace }}/.cache/benchbed
  BENCHBED_DATA: ${{ github.workspace }}/.cache/data

defaults:
  run:
    shell: bash

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 300
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - name: Restore data files and finished cells
        uses: actions/cache/restore@v5
        with:
          path: .cache
          key: benchbed-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: benchbed-
      - run: make .venv/has-dev
      - run: .venv/bin/benchbed data fetch
      - name: Compare with the committed boards
        run: make --silent check-leaderboards 2>&1 | tee difference.txt
      - name: Post the difference
        if: always()
        run: |
          touch difference.txt
          { echo "## Leaderboards"; echo; sed 's/^/    /' difference.txt; } >> "$GITHUB_STEP_SUMMARY"
      - name: Save data files and finished cells
        if: always()
        uses: actions/cache/save@v5
        with:
          path: .cache
          key: benchbed-${{ github.run_id }}-${{ github.run_attempt }}
      - name: Build the docs, with the leaderboard inside them
        run: make site
      - uses: actions/upload-pages-artifact@v5
        with:
          path: site

  publish:
    if: github.event_name != 'pull_request' && github.ref == 'refs/heads/main'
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
