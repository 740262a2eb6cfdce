"""The build hook that compiles the kernels into a wheel, for every instruction set of the processor's family."""

import os
import platform
import runpy
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class KernelsHook(BuildHookInterface):
    def _building(self) -> dict[str, Any]:
        # Importing the module by its name would import the whole package, and so NumPy.
        return runpy.run_path(str(Path(self.root, "gsdec_gpu/backends/job/building.py")))

    def dependencies(self) -> list[str]:
        has_compiler = self._building()["installed_compiler"]()
        return [] if has_compiler else self.metadata.core.optional_dependencies["compiler"]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._folder = tempfile.TemporaryDirectory()
        # An editable install is a clone, which compiles its kernels when it needs them.
        if version == "editable":
            return
        building = self._building()
        compiler, library = building["Compiler"](), Path(self._folder.name, building["LIBRARY_NAME"])
        compiler.build_whole(building["all_parts"](compiler.instruction_sets), library)
        build_data["force_include"] |= {
            str(library): f"gsdec_gpu/backends/{library.name}",
            **{f"kernels/{name}": f"gsdec_gpu/backends/kernels/{name}" for name in ("common", "cuda")},
        }
        # The kernels are a plain C library, so one wheel serves every version of Python.
        build_data |= {"pure_python": False, "tag": f"py3-none-{_platform_tag()}"}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._folder.cleanup()


def _platform_tag() -> str:
    if sys.platform != "darwin":
        return sysconfig.get_platform().replace("-", "_")
    # Python itself may be built for both kinds of Mac, but the library is built only for this machine's kind.
    major, minor, *_ = f"{os.environ.get('MACOSX_DEPLOYMENT_TARGET') or platform.mac_ver()[0]}.0".split(".")
    return f"macosx_{major}_{minor if major == '10' else 0}_{platform.machine()}"
