"""Compile the kernels: every module that has a .pxd file beside it. Without a C compiler they run as Python."""

import os
import shutil
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,
    "auto_pickle": False,
    "boundscheck": False,
    "cdivision": True,
    "initializedcheck": False,
}
FLAGS = [] if os.name == "nt" else ["-O2", "-g0"]
KERNELS = sorted(pxd for folder in ("storage", "engine") for pxd in Path(folder).rglob("*.pxd"))


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        # `cimport aqlite.storage.x` needs folders named like the package, which the checkout lacks.
        stage = Path(self.build_temp, "kernels")
        for pxd in KERNELS:
            folder = stage / "aqlite" / pxd.parent
            folder.mkdir(parents=True, exist_ok=True)
            for package in pxd.parents:
                (stage / "aqlite" / package / "__init__.py").touch()
            shutil.copy2(pxd, folder)
            shutil.copy2(pxd.with_suffix(".py"), folder)
        for extension in self.extensions:
            staged = Extension(extension.name, [str(stage / "aqlite" / extension.sources[0])])
            (translated,) = cythonize([staged], include_path=[str(stage)], compiler_directives=DIRECTIVES)
            extension.sources = translated.sources
        self.parallel = os.cpu_count()
        super().build_extensions()


def kernel(pxd: Path) -> Extension:
    name = ".".join(("aqlite", *pxd.with_suffix("").parts))
    return Extension(name, [pxd.with_suffix(".py").as_posix()], extra_compile_args=FLAGS, optional=True)


setup(ext_modules=[kernel(pxd) for pxd in KERNELS], cmdclass={"build_ext": BuildKernels})
