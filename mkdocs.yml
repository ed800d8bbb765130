# The site: `make site` builds it into site/, and `.venv/bin/mkdocs serve` shows it while you write.
site_name: benchbed
site_description: Rank methods that map and forecast sensor-network fields, with uncertainty and timing.
use_directory_urls: false
exclude_docs: _site/*.py
hooks: [docs/_site/repository_files.py, docs/_site/commands.py]
extra_css: [_site/style.css]
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

theme:
  name: material
  # No fonts or scripts come from another site.
  font: false
  icon: { logo: material/weather-partly-cloudy }
  palette: { primary: blue grey, accent: deep orange }
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

markdown_extensions:
  - toc:
      permalink: true
      toc_depth: 3
      # The same anchors as on GitHub.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/_site/field_lists.py]
            docstring_style: null
            show_source: false
            show_bases: false
            show_root_toc_entry: false
            show_root_heading: true
            show_labels: false
            separate_signature: true
            show_signature_annotations: true
            merge_init_into_class: true
            line_length: 90

nav:
  - Home: index.md
  - Leaderboard: leaderboards/index.html
  - Tutorials:
      - Rank and use a method: tutorials/your-network.md
      - Enter your own idea: tutorials/your-idea.md
      - Meet a deadline: tutorials/deadline.md
  - Using it:
      - running.md
      - own-data.md
      - own-formats.md
      - own-tidying.md
      - checks.md
      - pv.md
      - predict.md
      - timing.md
      - entering.md
      - isolation.md
      - plugins.md
      - covariance.md
      - plugin-datasets.md
      - plugin-checks.md
  - How ranks are made:
      - scenarios.md
      - scores.md
      - data.md
      - simulator.md
      - frequency.md
  # Every page of docs/methods/ is listed here by the hook.
  - Methods: []
  - Reference:
      - api.md
      - commands.md
      - performance.md
  - The project:
      - architecture.md
      - CONTRIBUTING.md
      - ci.md
      - upgrading.md
