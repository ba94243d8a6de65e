"""Builds the Cython inner loops; everything else is declared in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
}

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        include_dirs=["lazymc/native"],
        depends=[str(header) for header in Path("lazymc").rglob("*.h")],
        extra_compile_args=["-O3", "-g1"],
    )
    for source in sorted(Path("lazymc").rglob("*.pyx"))
]

# Under the forkserver and spawn start methods, each of Cython's processes imports this file again.
if __name__ == "__main__":
    setup(
        ext_modules=cythonize(extensions, compiler_directives=DIRECTIVES, nthreads=os.cpu_count()),
        options={"build_ext": {"parallel": os.cpu_count()}},
    )
