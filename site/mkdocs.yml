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
