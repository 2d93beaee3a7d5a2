"""The Python-Markdown extension that expands `derive` fences, and the MkDocs plugin around it."""
