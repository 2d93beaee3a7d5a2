site_name: derivgen
site_description: Step-by-step, checked derivations of scalar, vector and matrix derivatives
site_dir: ../build/site

theme:
  name: material
  font: false # no request leaves the site
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: white
      toggle: { icon: material/weather-night, name: Switch to dark colours }
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: black
      toggle: { icon: material/weather-sunny, name: Switch to light colours }

plugins:
  - search
  - derivgen:
      cache_dir: ../.cache/plugin/derivgen
      prose_math: true

markdown_extensions:
  - admonition
  - attr_list
  - footnotes
  - md_in_html
  - pymdownx.details
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.tabbed: { alternate_style: true }
  - toc: { permalink: true }

validation:
  anchors: warn

nav:
  - Getting started: index.md
  - Write your notes:
      - chapters.md
      - own-steps.md
      - lesson.md
  - Check, print and run them:
      - proofreading.md
      - handouts.md
      - code.md
  - Find a derivation:
      - gallery/1-regression.md
      - gallery/2-networks.md
      - gallery/3-layers.md
      - gallery/4-matrices.md
      - gallery/5-indices.md
      - gallery/6-recurrences.md
      - gallery/7-likelihoods.md
  - Learn matrix calculus:
      - tour/1-scalar-rules.md
      - tour/2-gradients-and-jacobians.md
      - tour/3-element-wise-operations.md
      - tour/4-chain-rules.md
      - tour/5-the-neuron.md
      - tour/6-the-loss.md
      - tour/7-beyond-the-neuron.md
  - Look it up:
      - reference/language.md
      - reference/code.md
      - reference/options.md
      - reference/plugin.md
      - reference/command-line.md
      - reference/python.md
      - reference/records.md
      - reference/templates.md
  - Trust and extend it:
      - checking.md
      - limits.md
      - figures.md
      - architecture.md
