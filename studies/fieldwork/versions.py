"""A version of the solver, measured in a process of its own."""

import contextlib
import io
import json
import os
import queue
import subprocess
import sys
import tarfile
import tempfile
import threading
from pathlib import Path
from typing import IO, Any

from studies.fieldwork.cases import Case
from studies.fieldwork.records import PEER, Cell, Run

ROOT = Path(__file__).resolve().parents[2]
_PACKAGES = "anytime_sbb", "heuristics"

# Seconds for compiling, and for building and checking an instance. Beyond them a process hangs.
_TO_START, _TO_PREPARE = 1200, 60


class Failure(Exception):
    """A request raised, crashed or hung."""


def _git(*arguments: str) -> bytes:
    done = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True)
    if done.returncode:
        raise SystemExit(f"git {' '.join(arguments)}: {done.stderr.decode().strip()}")
    return done.stdout


def checkout() -> tuple[str, Path]:
    """A name and a folder. A plus sign marks changes that are not committed."""
    if not (ROOT / ".git").exists():
        return "checkout", ROOT
    name = _git("rev-parse", "--short", "HEAD").decode().strip()
    return name + "+" * bool(_git("status", "--porcelain", "--", *_PACKAGES)), ROOT


def export(commit: str) -> tuple[str, Path]:
    """A name and a folder. The folder is kept, and with it the compiled kernels."""
    full = _git("rev-parse", "--verify", f"{commit}^{{commit}}").decode().strip()
    folder = Path(tempfile.gettempdir(), f"anytime-sbb-field-{full}")
    if not folder.exists():
        draft = Path(tempfile.mkdtemp(prefix=folder.name))
        with tarfile.open(fileobj=io.BytesIO(_git("archive", full, *_PACKAGES))) as archive:
            archive.extractall(draft, filter="data")
        draft.rename(folder)
    return full[:7], folder


def _forward(stream: IO[str], lines: queue.Queue) -> None:
    with stream:
        for line in stream:
            lines.put(line)
    lines.put("")


class Version:
    """This checkout's harness on the packages in `folder`. A lost process is replaced."""

    def __init__(self, name: str, folder: Path, role: str) -> None:
        self.name, self.folder, self.role = name, folder, role
        self._process: Any = None

    def run(self, set_name: str, case: Case, limits: list[float]) -> Run:
        is_peer = self.role == PEER
        solver = case.peer.name if is_peer else self.name
        run = Run(set_name, case.name, solver, self.role, case.published)
        request = {"set": set_name, "instance": case.name, "peer": is_peer}
        for some in [limits] if is_peer else [[limit] for limit in limits]:
            self._start()
            try:
                run.sign, cells = self._ask(request | {"limits": some}, _TO_PREPARE + 2 * some[-1])
                run.cells += [Cell(**cell) for cell in cells]
            except Failure as failure:
                run.cells += [Cell(limit, failed=str(failure)) for limit in some]
            if run.refused or run.cells[-1].proved:
                break
        return run

    def close(self) -> None:
        if process := self._process:
            self._process = None
            process.kill()
            process.wait()
            with contextlib.suppress(OSError):
                process.stdin.close()

    def _start(self) -> None:
        if self._process:
            return
        # The path goes by the environment, so that the solver's own helpers inherit it.
        path = os.pathsep.join(map(str, (self.folder, ROOT)))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "studies.fieldwork.measure"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONPATH": path, "PYTHONHASHSEED": "0"},
        )
        self._lines: queue.Queue = queue.Queue()
        arguments = self._process.stdout, self._lines
        threading.Thread(target=_forward, args=arguments, daemon=True).start()
        try:
            loaded = self._ask({"warm": self.role != PEER}, _TO_START)
        except Failure as failure:
            raise SystemExit(f"{self.name} does not start: {failure}") from None
        if not Path(loaded).is_relative_to(self.folder):
            raise SystemExit(f"{loaded} was loaded in place of {self.folder}.")

    def _ask(self, request: dict[str, Any], seconds: float) -> Any:
        with contextlib.suppress(OSError):  # A dead process shows as the end of its output.
            print(json.dumps(request), file=self._process.stdin, flush=True)
        try:
            line = self._lines.get(timeout=seconds)
        except queue.Empty:
            self.close()
            raise Failure(f"no answer in {seconds:.0f} s") from None
        if not line:
            process = self._process
            self.close()
            raise Failure(f"the process ended with status {process.returncode}")
        if "error" in (reply := json.loads(line)):
            raise Failure(reply["error"])
        return reply["answer"]
