"""The demo's output folder, which a second demo may replace and nothing else is lost from.

The demo runs in a folder of its own inside the one that was asked for. When it is done, its files take the
place of those that the last demo listed.
"""

import fcntl
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import orjson

from hypsos.errors import HypsosError, UsageError
from hypsos.records import OUTPUT_KINDS
from hypsos.runtime.disk import write_atomically, writing
from hypsos.runtime.output.folder import STATE

LIST = f"{STATE}/demo.json"
LOCK = f"{STATE}/lock"
WORK = f"{STATE}/unfinished-demo"
RUN_FILES = (f"{STATE}/checkpoint", *(f"{kind}.jsonl" for kind in OUTPUT_KINDS))
REPORT = "report.html"  # `hypsos report` may write it again, and it is still the demo's


@contextmanager
def demo_folder(out: Path) -> Iterator[Path]:
    """An empty folder to write in, whose files move to `out` if all goes well."""
    with writing(out):
        if out.exists() and not out.is_dir():
            raise UsageError(f"{out}: not a folder; give --out a folder, or a new name")
        _refuse_others(out, RUN_FILES, _own_files(out))
        (out / STATE).mkdir(parents=True, exist_ok=True)
        lock = (out / LOCK).open("a")
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise HypsosError(f"{out}: another Hypsos is writing here; choose another --out") from None
        shutil.rmtree(out / WORK, ignore_errors=True)
        try:
            yield out / WORK
            with writing(out):
                _move_in(out / WORK, out)
        finally:
            shutil.rmtree(out / WORK, ignore_errors=True)


def _own_files(out: Path) -> set[str]:
    """Those that the last demo wrote, and that have kept their size."""
    try:
        sizes = dict(orjson.loads((out / LIST).read_bytes())["sizes"])
    except (OSError, ValueError, KeyError, TypeError):
        return set()
    return {
        name
        for name, size in _sizes(out).items()
        if sizes.get(name) == size or (name == REPORT and name in sizes)
    }


def _sizes(folder: Path) -> dict[str, int]:
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.stat().st_size for path in files}


def _refuse_others(out: Path, names: Iterable[str], own: set[str]) -> None:
    for name in names:
        if name not in own and (out / name).exists():
            raise UsageError(
                f"{out / name} is in the way, and is not as a demo left it; choose another --out, or move it"
            )


def _move_in(work: Path, out: Path) -> None:
    sizes, own = _sizes(work), _own_files(out)
    sizes.pop(LOCK, None)
    _refuse_others(out, [*RUN_FILES, *sizes], own)
    for name in own:
        (out / name).unlink()
    write_atomically(out / LIST, orjson.dumps({"version": 1, "sizes": sizes}))
    for name in sizes:
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        (work / name).replace(out / name)
