site_name: Lotka
site_description: Formal demography in continuous age, with proven digits and verified identities

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

nav:
  - index.md
  - Models:
      - models.md
      - life-tables.md
      - laws.md
      - data.md
      - countries.md
      - both-sexes.md
      - certified.md
  - Algebra:
      - Notation: notation.md
      - evaluate.md
      - verifier.md
      - deriving.md
      - latex.md
      - symbolic-models.md
      - equations.md
  - Through time:
      - dynamics.md
      - kin.md
      - leslie.md
      - sensitivity.md
      - differences.md
      - open-questions.md
  - Reference:
      - command-line.md
      - plots.md
      - what-if.md
      - results.md
      - api.md
      - architecture.md
      - benchmarks.md

exclude_docs: "*.py"

validation:
  omitted_files: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            inherited_members: true
            extensions: [docs/fence_doctests.py]
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_source: false
