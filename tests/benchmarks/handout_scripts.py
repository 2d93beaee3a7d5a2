"""How long a Chinese page takes in Typst, as a ratio to an English page of the same form, in one run.

    python tests/benchmarks/handout_scripts.py

Each handout is a whole process, and each page keeps its best processor time. The exit status is 1 over the limit.
"""

import os
import random
import string
import subprocess
import sys
import tempfile
from pathlib import Path

LIMIT = 3
ROUNDS = 3
PARAGRAPHS = 150
CHARACTERS = [chr(0x4E00 + step * 13) for step in range(1500)]  # a long chapter has about 1,000 different ones


def page(word, space):
    def phrase():
        return space.join(word() for _ in range(12))

    return "".join(
        f"{phrase()} $x_{{{number}}}$ {phrase()} **{word()}** {phrase()}\n\n$$y = \\frac{{x^{{{number}}}}}{{2}}$$\n\n"
        for number in range(PARAGRAPHS)
    )


def seconds(path):
    command = [sys.executable, "-m", "derivgen", "handout", path, "-o", path.with_suffix(".pdf"), "--engine", "typst"]
    before = os.times()
    subprocess.run([*command, "--strict"], check=True)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def main():
    chance = random.Random(1)
    pages = {
        "English": page(lambda: "".join(chance.choices(string.ascii_lowercase, k=5)), " "),
        "Chinese": page(lambda: "".join(chance.choices(CHARACTERS, k=2)), ""),
    }
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{language}.md") for language in pages]
        for path, text in zip(paths, pages.values(), strict=True):
            path.write_text(text, encoding="utf-8")
        english, chinese = map(min, zip(*([seconds(path) for path in paths] for _ in range(ROUNDS)), strict=True))
    print(f"English {english:.2f} s, Chinese {chinese:.2f} s: {chinese / english:.1f} times (limit {LIMIT})")
    return chinese > LIMIT * english


if __name__ == "__main__":
    sys.exit(main())
