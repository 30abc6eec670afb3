"""Builds the extension with make, and puts it into the Python package."""
import os
import platform
import shutil
import subprocess
import sysconfig
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithExtension(build_py):
    def run(self) -> None:
        super().run()
        make = ["make", "-s", f"-j{os.cpu_count() or 1}", "BUILD=build", "bundle"]
        if not shutil.which("make") or subprocess.run(make).returncode != 0:
            raise SystemExit("dynsa did not build. It needs make, a C compiler, and the headers of "
                             "SQLite, libdivsufsort and utf8proc: see docs/installing.md")
        carried = Path(self.build_lib, "dynsa", "bundle")
        shutil.rmtree(carried, ignore_errors=True)
        shutil.copytree("build/bundle", carried)


# SQLite loads the library, not Python, so a wheel fits any Python 3 on one kind of machine.
PLATFORM = sysconfig.get_platform().replace("universal2", platform.machine())

setup(cmdclass={"build_py": BuildWithExtension},
      options={"build": {"build_base": "build/python"}, "bdist_wheel": {"plat_name": PLATFORM}})
