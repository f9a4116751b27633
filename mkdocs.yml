site_name: whatif-xva
site_description: Pre-deal what-if XVA over HTTP
site_dir: build/manual
strict: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the theme's own are on Google's servers
  icon:
    logo: material/chart-bell-curve
  palette:
    primary: blue grey
    accent: blue
  features:
    - content.code.copy
    - navigation.footer
    - navigation.tabs
    - search.highlight

plugins:
  - search
  - offline

hooks:
  - docs/assets/hooks.py
exclude_docs: |
  assets/hooks.py
  __pycache__/

markdown_extensions:
  - tables
  - toc:
      permalink: true
  - pymdownx.arithmatex:
      generic: true
  - pymdownx.highlight
  - pymdownx.superfences

# The hook copies these from npm's packages to assets/vendor.
extra:
  generator: false
  polyfills:
    - assets/vendor/iframe-worker/index.js
extra_css:
  - assets/vendor/katex/katex.min.css
  - assets/manual.css
extra_javascript:
  - assets/vendor/katex/katex.min.js
  - assets/equations.js

nav:
  - Start:
      - Overview: index.md
      - start/tutorial.md
      - start/glossary.md
  - How-to:
      - how-to/desk-page.md
      - how-to/compare.md
      - how-to/unwind.md
      - how-to/import.md
      - how-to/reconcile.md
      - how-to/update-market.md
      - how-to/risk.md
      - how-to/allocate.md
      - how-to/explain.md
      - how-to/whole-book.md
      - how-to/past-answers.md
      - how-to/python.md
  - Reference:
      - The API:
          - reference/api.md
          - reference/requests.md
          - reference/answers.md
          - reference/warnings.md
      - Market data:
          - reference/markets.md
          - reference/indices.md
          - reference/quotes.md
          - reference/assets.md
          - reference/needs.md
      - Trades:
          - reference/trades.md
          - reference/legs.md
          - reference/asset-trades.md
          - reference/credit-trades.md
          - reference/unmodelled.md
      - Agreements:
          - reference/collateral.md
          - reference/discounting.md
          - reference/ratings.md
      - Adjustments:
          - reference/funding.md
          - reference/capital.md
          - reference/wrong-way.md
          - reference/nonlinear.md
      - Analyses:
          - reference/quoting.md
          - reference/risk.md
          - reference/explanations.md
      - Files:
          - reference/files.md
          - reference/blotters.md
          - reference/ore-files.md
          - reference/fpml-files.md
      - reference/limits.md
  - Methodology:
      - Overview: methodology/index.md
      - methodology/models.md
      - methodology/calibration.md
      - methodology/valuation.md
      - methodology/coupons.md
      - methodology/grid.md
      - methodology/collateral.md
      - methodology/adjustments.md
      - methodology/initial-margin.md
      - methodology/capital.md
      - methodology/nonlinear.md
      - methodology/wrong-way.md
      - methodology/credit-products.md
      - methodology/allocation.md
      - methodology/approximations.md
      - methodology/validation.md
      - methodology/case-study.md
      - methodology/bibliography.md
  - Operations:
      - operations/running.md
      - operations/deploying.md
      - operations/access.md
      - operations/reliability.md
      - operations/storage.md
      - operations/performance.md
  - Development:
      - development/contributing.md
      - development/architecture.md
