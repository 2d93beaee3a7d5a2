- id: derivgen-check
  name: derivgen check
  description: Derives every fence and .derive file, and reports each fault.
  entry: derivgen check
  language: python
  files: (?i)\.(md|markdown|derive)$
- id: derivgen-proofread
  name: derivgen proofread
  description: Checks the derivations written by hand in Markdown, LaTeX and notebooks, and fails for a false one.
  entry: derivgen proofread --quiet
  language: python
  files: (?i)\.(md|markdown|mdx|qmd|rmd|ipynb|tex|ltx|latex)$
