"""Run the notebooks, and the solutions folded into them, against the installed Lotka.

Cells tagged `un-data` are skipped, with the reason, where the UN's data are not at hand.
"""

import argparse
import base64
import contextlib
import copy
import difflib
import io
import math
import os
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path
from queue import Empty
from typing import Any

import nbformat
from jupyter_client.asynchronous import AsyncKernelClient
from jupyter_client.channels import AsyncZMQSocketChannel
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError

FOLDER = Path(__file__).resolve().parent
PATIENCE = 90  # seconds for one cell, after which it is taken to hang
COLOURS = 64  # in a stored picture
WIDGET = "application/vnd.jupyter.widget-view+json"
SOLUTION = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)


class Failure(Exception):
    """A notebook ran, but not as it should."""


class WakefulChannel(AsyncZMQSocketChannel):
    """A channel that looks for its message anew every second.

    For a slider, nbclient sends on the socket on which it is waiting. That can swallow the signal
    that the reply has come, and one long wait would then last until its time is up.
    """

    async def get_msg(self, timeout: float | None = None) -> dict[str, Any]:
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while deadline - time.monotonic() > 1:
            with contextlib.suppress(Empty):
                return await super().get_msg(1)
        return await super().get_msg(max(0, deadline - time.monotonic()))


class WakefulClient(AsyncKernelClient):
    shell_channel_class = WakefulChannel


def missing_data() -> str:
    """Why the UN's data cannot be read; nothing if they can."""
    import lotka

    try:
        for revision in (2019, 2024):
            lotka.world([2005, 2020], revision=revision, places=["World"])
    except lotka.InputError as error:
        return str(error)
    return ""


def needs_data(cell: Any) -> bool:
    return "un-data" in cell.metadata.get("tags", ())


def solutions(notebook: Any) -> list[Any]:
    """The code in the folded parts of the text, as cells."""
    return [
        nbformat.v4.new_code_cell(code, metadata=dict(cell.metadata))  # type: ignore[no-untyped-call]
        for cell in notebook.cells
        if cell.cell_type == "markdown"
        for code in SOLUTION.findall(cell.source.partition("<details>")[2])
    ]


def execute(notebook: Any) -> None:
    """Run every cell in this Python, beside a copy of `data`, where no checkout can be imported."""
    kernels = KernelSpecManager(kernel_dirs=[])
    manager = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=kernels)
    manager.client_factory = WakefulClient
    client = NotebookClient(notebook, km=manager, timeout=PATIENCE, coalesce_streams=True)
    settings = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "MPLBACKEND")}
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(FOLDER / "data", Path(folder, "data"))
        if os.name == "posix":  # a private file, and no open port
            manager.transport, manager.ip = "ipc", os.path.join(folder, "kernel")
        client.execute(cwd=folder, env=settings | {"IPYTHONDIR": folder}, cleanup_kc=True)
    # A slider keeps its errors to itself, and a warning is no error: neither stops a cell.
    widgets = notebook.metadata.get("widgets", {}).values()
    holders = [widget["state"] for states in widgets for widget in states["state"].values()]
    for holder in (*notebook.cells, *holders):
        for output in holder.get("outputs", ()):
            if output["output_type"] == "error":
                raise Failure(f"{output['ename']}: {output['evalue']}")
            if "LotkaWarning" in output.get("text", ""):
                raise Failure(output["text"])


def stored(outputs: list[Any]) -> list[Any]:
    """The outputs worth keeping: no sliders, which need a kernel, and pictures of few colours."""
    from PIL import Image

    kept = [output for output in outputs if WIDGET not in output.get("data", {})]
    for output in kept:
        if output.get("name") == "stderr":
            raise Failure(f"A message would be stored, and it may hold a path:\n{output.text}")
        if "image/png" in output.get("data", {}):
            picture = Image.open(io.BytesIO(base64.b64decode(output.data["image/png"])))
            small = picture.convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE)
            small.save(file := io.BytesIO(), "png", optimize=True)
            output.data["image/png"] = base64.b64encode(file.getvalue()).decode()
    return kept


def words(cell: Any) -> str:
    """What a cell printed or returned, as plain text."""
    results = (out for out in cell.get("outputs", ()) if out.output_type != "display_data")
    return "".join(out.get("text") or out.data["text/plain"] for out in results)


def differences(cell: Any, fresh: Any) -> list[str]:
    """The lines of a cell's stored text that a fresh run has dropped (-) or added (+)."""
    lines = difflib.ndiff(words(cell).splitlines(), words(fresh).splitlines())
    return [line for line in lines if line[0] in "-+"]


def run(path: Path, update: bool, no_data: str) -> str:
    """Run one notebook, and say how it went."""
    notebook = nbformat.read(path, as_version=4)  # type: ignore[no-untyped-call]
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    folded = solutions(notebook)
    if not folded:
        raise Failure("It has no folded solution.")
    skipped = [cell for cell in (*code, *folded) if no_data and needs_data(cell)]
    if skipped and update:
        raise Failure(f"Its outputs cannot be rewritten without the UN's data. {no_data}")
    if len(skipped) == len(code) + len(folded):
        return "skipped, for want of the UN's data"

    trial = copy.deepcopy(notebook)
    before = [cell for cell in (*code, *folded) if cell not in skipped]
    trial.cells = copy.deepcopy(before)
    start = time.perf_counter()
    try:
        execute(trial)
    except CellTimeoutError:  # a lost message looks like a hang, but does not come twice
        print(f"{path.name}: a cell did not answer, so it is run once more", flush=True)
        trial.cells, start = copy.deepcopy(before), time.perf_counter()
        execute(trial)
    report = f"ran in {time.perf_counter() - start:.0f} s"
    if skipped:
        report += f"; {len(skipped)} cells skipped, for want of the UN's data"
    pairs = [pair for pair in zip(before, trial.cells, strict=True) if pair[0] in code]
    if update:
        for cell, fresh in pairs:
            cell.update(outputs=stored(fresh.outputs), execution_count=fresh.execution_count)
        from lotka.io.writing import write_text

        write_text(path, nbformat.writes(notebook) + "\n")  # type: ignore[no-untyped-call]
    elif changed := [line for pair in pairs for line in differences(*pair)]:
        report += "; the output differs from that stored, which --update rewrites:\n"
        report += "\n".join(changed)
    return report


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="the default is all of them")
    parser.add_argument("--update", action="store_true", help="rewrite the stored outputs")
    options = parser.parse_args()
    for path in options.notebooks:
        if path.suffix != ".ipynb" or not path.is_file():
            parser.error(f"there is no notebook {path}")
    for name in ("LOTKA_DATA", "LOTKA_CACHE"):  # the notebooks run in another folder
        if os.environ.get(name):
            os.environ[name] = str(Path(os.environ[name]).expanduser().resolve())
    if no_data := missing_data():
        print(f"The UN's data are not at hand. {no_data}")

    failures = 0
    for path in options.notebooks or sorted(FOLDER.glob("*.ipynb")):
        try:
            report = run(path, options.update, no_data)
        except (Failure, CellExecutionError, CellTimeoutError, DeadKernelError) as error:
            report, failures = f"FAILED\n{error}", failures + 1
        print(f"{path.name}: {report}", flush=True)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
