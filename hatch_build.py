"""The step of the build that puts compiled kernels into the wheel."""

import re
import subprocess
import sys
import sysconfig
from importlib import metadata
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.requirements import Requirement

_PACKAGED = "heuristics/compiled/packaged"
_NEEDED = ("numba", "numpy", "scipy")
_MOST_SECONDS = 1200


class KernelHook(BuildHookInterface):
    def dependencies(self) -> list[str]:
        """Kernels fit one release of numba, so one that is installed already is the one to use."""
        stated = map(Requirement, self.metadata.core.dependencies)
        needed = {each.name: each for each in stated if each.name in _NEEDED}
        site = [sysconfig.get_path("purelib"), sysconfig.get_path("platlib")]
        found = next(iter(metadata.distributions(name="numba", path=site)), None)
        if found and re.fullmatch(r"[\d.]+", found.version):
            needed["numba"].specifier &= f"=={found.version}" * (
                found.version in needed["numba"].specifier
            )
        return [str(each) for each in needed.values()]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """The kernels stay in the source tree too, for its tests and for the next build."""
        command = [sys.executable, "-m", "anytime_sbb._precompile"]
        try:
            subprocess.run(command, cwd=self.root, check=True, timeout=_MOST_SECONDS)
        except (OSError, subprocess.SubprocessError) as error:
            self.app.display_warning(f"The kernels will be compiled at the first call: {error}")
            return
        if version != "editable":
            build_data["force_include"][str(Path(self.root, _PACKAGED))] = _PACKAGED
            build_data.update(pure_python=False, infer_tag=True)
