"""Save the parser's tables, and compile the kernels: every module that has a .pxd file beside it.

Without a C compiler the kernels run as Python.
"""

import os
import runpy
import shutil
import sys
from pathlib import Path

from Cython.Build import cythonize
from Cython.Compiler.Errors import CompileError
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py
from setuptools.errors import BaseError, CCompilerError

DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,
    "auto_pickle": False,
    "boundscheck": False,
    "cdivision": True,
    "initializedcheck": False,
}
FLAGS = [] if os.name == "nt" else ["-O2", "-g0"]
LAYERS = [Path(name) for name in ("storage", "query", "engine", "tools")]
KERNELS = sorted(pxd for layer in LAYERS for pxd in layer.rglob("*.pxd"))
PACKAGES = sorted({module.parent for layer in LAYERS for module in layer.rglob("*.py")})


class BuildWithTables(build_py):
    """Adds the parser's tables, which would otherwise be worked out by every process."""

    saved: tuple[str, ...] = ()

    def run(self) -> None:
        super().run()
        tables = runpy.run_path("query/parser/tables.py")
        folder = Path(self.build_lib, "aqlite", "query", "parser")
        folder.mkdir(parents=True, exist_ok=True)
        tables["save"](folder)
        self.saved = (str(folder / tables["FILE_NAME"]),)

    def get_outputs(self, include_bytecode: bool = True) -> list[str]:
        return [*super().get_outputs(include_bytecode), *self.saved]


class BuildKernels(build_ext):
    """Kernels cimport one another, so they are built aside and installed all or none."""

    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = os.cpu_count()
        if self.editable_mode and self.distribution.get_command_obj("editable_wheel").mode == "strict":
            # Keep what was built for the next install, and away from the sources that it would shadow.
            self.build_temp = os.path.join("build", sys.implementation.cache_tag)
            self.inplace = False

    def build_extensions(self) -> None:
        files = [self.get_ext_filename(extension.name) for extension in self.extensions]
        destination, self.build_lib = self.build_lib, os.path.join(self.build_temp, "linked")
        for file in files:
            Path(destination, file).unlink(missing_ok=True)
        try:
            self.translate()
            super().build_extensions()
        except (BaseError, CCompilerError, CompileError) as error:
            self.warn(f"the kernels did not compile, so aqlite will run them as Python, more slowly: {error}")
            self.extensions = []
        else:
            for file in files:
                Path(destination, file).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(Path(self.build_lib, file), Path(destination, file))
        self.build_lib = destination

    def translate(self) -> None:
        """Turn the kernels into C. Copies keep their times, so Cython redoes only what a change affects."""
        # Cython misses a dependency written `from package cimport module`, so write `cimport package.module as module`.
        # `cimport aqlite.storage.x` needs folders named like the package, which the checkout lacks.
        stage = Path(self.build_temp, "kernels", "aqlite")
        for stale in stage.rglob("*.pxd"):
            stale.unlink()
        for pxd in KERNELS:
            (stage / pxd.parent).mkdir(parents=True, exist_ok=True)
            for package in pxd.parents:
                (stage / package / "__init__.py").touch()
            for source in (pxd, pxd.with_suffix(".py")):
                shutil.copy2(source, stage / source)
        translated = cythonize(
            [Extension(extension.name, [str(stage / extension.sources[0])]) for extension in self.extensions],
            include_path=[str(stage.parent)],
            compiler_directives=DIRECTIVES,
            nthreads=self.parallel if sys.platform == "linux" else 0,
        )
        sources = {extension.name: extension.sources for extension in translated}
        for extension in self.extensions:
            extension.sources = sources[extension.name]


def import_name(path: Path) -> str:
    return ".".join(("aqlite", *path.with_suffix("").parts))


def kernel(pxd: Path) -> Extension:
    return Extension(import_name(pxd), [pxd.with_suffix(".py").as_posix()], extra_compile_args=FLAGS)


if __name__ == "__main__":
    setup(
        packages=["aqlite", *map(import_name, PACKAGES)],
        ext_modules=[kernel(pxd) for pxd in KERNELS],
        cmdclass={"build_ext": BuildKernels, "build_py": BuildWithTables},
    )
