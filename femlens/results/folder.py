"""Writing a set of files so that either all of them arrive or the folder stays as it was."""

import os
import re
import signal
import tempfile
import threading
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from femlens.errors import InputError

Writer = Callable[[Path], None]
# Named here so that a long job can check its folder before it starts.
TUNING_FILES = ("design.toml", "rings.csv", "tuning.json", "tuning.png")
TOLERANCE_FILES = ("trials.csv", "sensitivities.csv", "tolerance.json", "tolerance.png")
STUDY_FILES = ("study.csv", "study.png")
_RESULT_NAME = re.compile(
    r"(patterns|profile|rings|gain3d|e_plane)\.csv|summary\.json|ports\.s\d+p|horn\.npz|report\.html"
    r"|(beams_[\d.]+GHz|near_field|lens|s_parameters|e_plane|sphere|cross_section)\.png"
)


def check_folder(folder: Path) -> None:
    """Refuse a place that cannot take results. Writes nothing."""
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists() or path.is_symlink())
    except OSError as error:
        raise InputError(f"cannot write results to {folder}: {error.strerror}. Choose another folder.") from None
    if not existing.is_dir():
        raise InputError(f"cannot write results to {folder}: {existing} is not a folder. Choose another folder.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"cannot write results to {folder}: {existing} is read-only. Choose another folder.")


def check_names(folder: Path, names: Iterable[str], inputs: Collection[str]) -> None:
    """Refuse files that could not be written, or that would replace one of the ``inputs``."""
    check_folder(folder)
    for path in (folder / name for name in names):
        if path.is_dir() or is_input(path, inputs):
            what = "a folder" if path.is_dir() else "one of the design's own files"
            raise InputError(f"{path} is {what}, and a result would replace it. Choose another folder.")


def write_together(folder: Path, writers: Mapping[str, Writer], inputs: Collection[str]) -> list[Path]:
    """Write each named file, replacing any of that name unless it is one of the ``inputs``."""
    check_names(folder, writers, inputs)
    with ExitStack() as undo:
        for parent in reversed([path for path in (folder, *folder.parents) if not path.exists()]):
            parent.mkdir(exist_ok=True)
            undo.callback(_remove_if_empty, parent)
        # Inside the folder, so that each move is a rename within one file system.
        with tempfile.TemporaryDirectory(prefix=".femlens-", dir=folder) as staging:
            for name, write in writers.items():
                write(Path(staging, name))
            with _interrupts_deferred():
                _move_in(Path(staging), folder, list(writers))
    return [folder / name for name in writers]


def named_writers(names: Iterable[str], writers: Iterable[Writer], plots: bool) -> dict[str, Writer]:
    return {name: writer for name, writer in zip(names, writers, strict=True) if plots or not name.endswith(".png")}


def is_input(path: Path, inputs: Collection[str]) -> bool:
    return path.exists() and any(Path(source).exists() and path.samefile(source) for source in inputs)


def leftovers(folder: Path, current: Collection[Path], inputs: Collection[str]) -> list[str]:
    """Files that are named like results, but belong to some earlier run."""
    others = (path for path in folder.iterdir() if path not in current and not is_input(path, inputs))
    return sorted(path.name for path in others if _RESULT_NAME.fullmatch(path.name))


def _move_in(staging: Path, folder: Path, names: list[str]) -> None:
    with ExitStack() as undo:
        for name in names:
            place, earlier = folder / name, staging / f"{name}.earlier"
            if os.path.lexists(place):
                place.replace(earlier)
                undo.callback(earlier.replace, place)
            (staging / name).replace(place)
            undo.callback(place.unlink)
        undo.pop_all()


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    stops = [stop for stop in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(stop) is not None]
    handlers = {stop: signal.signal(stop, lambda number, _: caught.append(number)) for stop in stops}
    try:
        yield
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
        if caught:
            signal.raise_signal(caught[0])
