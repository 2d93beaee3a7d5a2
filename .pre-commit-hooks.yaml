- id: derivgen-check
  name: derivgen check
  description: Derives every fence and .derive file, and reports each fault.
  entry: derivgen check
  language: python
  files: (?i)\.(md|markdown|derive)$
