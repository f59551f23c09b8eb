site_name: regimevol
site_description: Volatility and risk forecasts for energy prices
site_dir: build/site
# The site opens from a folder, and loads no font from elsewhere.
use_directory_urls: false
theme:
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
plugins: [search]
markdown_extensions: [tables, pymdownx.superfences, {toc: {permalink: true, slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}}}]
nav:
  - Start: index.md
  - Guides:
      - Installing: installing.md
      - Gas: tutorial.md
      - Power: power.md
      - A book: book.md
      - Running every night: unattended.md
      - Reports: reports.md
      - Python and notebooks: python.md
  - Concepts:
      - The default model: auto.md
      - Models of one series: models.md
      - Hidden regimes: hidden-regimes.md
      - Several series: several-series.md
      - Bayesian estimation: mcmc.md
      - Forecasts and simulation: forecasts.md
      - Choosing a model: choosing-a-model.md
      - Stability: stability.md
      - Describing the data: describe.md
      - Breaks in the variance: changepoints.md
      - The VECM prefilter: prefilter.md
  - Reference:
      - Glossary: glossary.md
      - Writing a spec: spec.md
      - Spec keys: spec-keys.md
      - Data files: data-files.md
      - Commands: commands.md
      - Result files: results.md
      - Warnings: warnings.md
      - Python reference: python-reference.md
      - Limits and the cluster: limits.md
      - Other tools: other-tools.md
      - The papers: papers.md
      - Accuracy: accuracy.md
      - Benchmarks: benchmarks.md
  - The project:
      - Contributing: contributing.md
      - Architecture: architecture.md
