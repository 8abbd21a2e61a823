# The manual as a site: `make docs`, then open site/index.html. It asks no other host for anything.
site_name: mccdma
site_description: Link-level simulator for multicarrier CDMA with complementary codes
strict: true

# The README's table of pages has the same groups. docs/theme/hooks.py makes index.md of the README,
# and a page of each notebook.
nav:
  - Home: index.md
  - Tutorial:
      - first-experiment.md
      - experiments/paper_codes.md
      - experiments/own_codes.md
      - experiments/own_receiver.md
  - How-to:
      - running.md
      - comparing.md
      - solving.md
      - tracing.md
      - own-codes.md
      - verifying.md
      - design.md
      - hardware.md
      - python.md
      - blocks.md
      - CONTRIBUTING.md
  - Reference:
      - configuration.md
      - options.md
      - results.md
      - codes.md
      - channels.md
      - signals.md
      - grid.md
      - receivers.md
      - coding.md
      - api.md
      - performance.md
  - Explanation:
      - findings.md
      - model.md
      - engines.md
      - architecture.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

exclude_docs: |
  theme/*.py
  __pycache__/

theme:
  name: material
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

hooks:
  - docs/theme/hooks.py

markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: [dollar]
  - pymdownx.highlight
  - pymdownx.superfences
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
          paths: [.]
          options:
            extensions: [docs/theme/docstrings.py]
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
