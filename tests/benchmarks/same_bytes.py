"""Holds that the output does not depend on the run, the hash seed, the locale or the order of the problems.

usage: python -m tests.benchmarks.same_bytes [COUNT]

The plugin's tests do the same for worker counts and states of the cache.
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

import derivgen
from derivgen.methods.choice import METHODS
from derivgen.render import FORMATS, render
from tests.benchmarks.random_problems import random_problems

SETTINGS = [("0", "C", 1), ("1", "C.UTF-8", -1), ("4242", "tr_TR.ISO-8859-9", 1)]  # hash seed, locale, direction


def fingerprint(count, direction):
    digests = []
    for k, problem in list(enumerate(random_problems(count, seed=7)))[::direction]:
        try:
            derivation = derivgen.derive(problem, method=["auto", *METHODS][k // 3 % 6], graph=k % 4 == 0)
            texts = [render(derivation, format) for format in FORMATS]
        except derivgen.DerivgenError as error:
            texts = [str(error)]
        digests.append(hashlib.sha256("".join(texts).encode()).hexdigest())
    return digests[::direction]


def differing(count):
    """The positions of the problems whose output is not the same in every run."""
    runs = [
        subprocess.Popen(
            [sys.executable, "-c", f"from {__spec__.name} import fingerprint; print(*fingerprint({count}, {way}))"],
            env={**os.environ, "PYTHONHASHSEED": seed, "LC_ALL": locale},
            cwd=Path(__file__).parents[2],
            stdout=subprocess.PIPE,
        )
        for seed, locale, way in SETTINGS
    ]
    outputs = [run.communicate()[0].split() for run in runs]
    assert [len(output) for output in outputs] == [count] * len(runs)
    return [k for k, digests in enumerate(zip(*outputs, strict=True)) if len(set(digests)) > 1]


def main(count=600):
    found = differing(count)
    print(f"{len(found)} of {count} problems differ between {len(SETTINGS)} runs", *found)
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
