# The manual as a site: `make docs`, then open site/index.html. It asks no other host for anything.
# Zensical reads this file, once docs/theme/build.py has assembled the pages. That script makes
# index.md of the README, and a page of each notebook.
site_name: mccdma
site_description: Link-level simulator for multicarrier CDMA with complementary codes
strict: true

nav:
  - Home: index.md
  - Start here:
      - introduction.md
      - first-experiment.md
      - model.md
      - findings.md
  - Experiments:
      - configuration.md
      - running.md
      - results.md
      - comparing.md
      - solving.md
      - tracing.md
      - python.md
  - Code sets:
      - codes.md
      - experiments/paper_codes.md
      - verifying.md
      - own-codes.md
      - "Your own codes in NumPy": experiments/own_codes.md
      - design.md
      - hardware.md
  - The link:
      - signals.md
      - grid.md
      - channels.md
      - receivers.md
      - coding.md
  - Blocks and studies:
      - blocks.md
      - experiments/own_receiver.md
      - experiments/jammer.md
      - experiments/alamouti.md
      - experiments/golay_ofdm.md
      - experiments/turbo_receiver.md
  - Reference:
      - options.md
      - api.md
      - engines.md
      - performance.md
  - Development:
      - architecture.md
      - CONTRIBUTING.md

validation:
  invalid_links: true
  invalid_link_anchors: true

theme:
  font: false
  icon:
    logo: material/sine-wave
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

extra_css:
  - theme/manual.css

extra:
  # Unless a name here contains "iframe-worker", the offline plugin links to a script on the web.
  polyfills:
    - theme/iframe-worker.js

markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: [dollar]
  - formulas:Formulas
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true

plugins:
  - search:
      # Also split at dots and brackets, so that "spread" finds channel.delay.spread.
      separator: '[\s\-,:;=()\[\]{}"/]+|\.(?!\d)'
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docstrings]
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false
              returns_multiple_items: false
              returns_named_value: false
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            separate_signature: true
            show_root_heading: true
            show_source: false
