site_name: heavytails
site_dir: build/site
hooks: [docs/theme/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
extra_css: [theme/style.css]

theme:
  name: material
  font: false # The site fetches nothing from other hosts.
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default }
    - { media: "(prefers-color-scheme: dark)", scheme: slate }

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            docstring_options: { returns_multiple_items: false, returns_named_value: false }
            separate_signature: true
            show_bases: false
            show_labels: false
            show_overloads: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

# The hooks supply index.md, example-data.md and the pages of the API reference.
nav:
  - Start:
      - Overview: index.md
      - Guide: guide.md
      - From SciPy, arch or fitter: coming-from.md
  - Fit:
      - Files: files.md
      - fitting.md
      - choosing.md
      - Each family:
          - families/t.md
          - Doubly Pareto-uniform: families/dpu.md
          - Two-sided power: families/two-sided-power.md
          - Normal-Laplace: families/gnl.md
          - Laplace-Weibull: families/laplace-weibull.md
          - Stable: families/stable.md
          - Geometric stable: families/geometric-stable.md
          - Generalized beta: families/generalized-beta.md
          - Generalized Pareto: families/gpd.md
          - Other classic distributions: families/rivals.md
          - SciPy's families: families/scipy.md
      - constraints.md
      - observed.md
      - grouped.md
  - Check:
      - trust.md
      - diagnostics.md
      - mixture-tests.md
      - plots.md
      - report.md
  - Measure risk:
      - risk.md
      - backtests.md
      - tails.md
      - portfolios.md
      - positions.md
      - A study of 589 stocks: study.md
  - Run:
      - command-line.md
      - scale.md
      - performance.md
  - Look up:
      - API reference:
          - reference/fitting.md
          - reference/distributions.md
          - reference/risk.md
          - reference/diagnostics.md
          - reference/plots.md
          - reference/files.md
      - glossary.md
      - bibliography.md
      - papers.md
      - The example data: example-data.md
  - Develop:
      - architecture.md
      - adding-a-family.md
      - development.md
