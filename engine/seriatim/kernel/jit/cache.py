"""Machine code on the disk. A file's name says all that it was made from, and its first bytes prove the rest."""

import contextlib
import hashlib
import os
import sys
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path

_KERNEL = Path(__file__).parent.parent
_PROOF_BYTES = 32


@cache
def source_digest(kernel: Path = _KERNEL) -> str:
    """Changes with any edit to the kernel, in any of its folders."""
    digest = hashlib.sha256()
    for path in sorted(kernel.rglob("[!.]*.py")):
        digest.update(path.relative_to(kernel).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()


@cache
def installed_version(library: str) -> str:
    """Without importing it. The usual way to ask takes as long as the rest of a small valuation."""
    spec = find_spec(library)
    listed = list(Path(spec.origin).parent.parent.glob(f"{library}-*.dist-info")) if spec and spec.origin else []
    if len(listed) == 1:
        return listed[0].stem.removeprefix(f"{library}-")
    from importlib.metadata import version

    return version(library)


def file_name(entry: str, settings: object) -> str:
    """`settings` is whatever else the code depends on, such as the processor."""
    made_from = (
        source_digest(),
        installed_version("numba"),
        installed_version("llvmlite"),
        sys.version_info[:2],
        settings,
    )
    return f"{entry}-{hashlib.sha256(repr(made_from).encode()).hexdigest()[:32]}.code"


def _folders() -> Iterator[Path]:
    """The folder that the user names, or else the package's own, and then the user's cache."""
    if named := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(named) / "seriatim"
        return
    yield _KERNEL / "__pycache__"
    own = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    with contextlib.suppress(RuntimeError):  # there may be no home folder
        yield Path(own or Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")) / "seriatim"


def _proof(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def read(name: str) -> bytes | None:
    """None if the code is absent, or was cut short or damaged."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            content = (folder / name).read_bytes()
            if content[:_PROOF_BYTES] == _proof(name, content[_PROOF_BYTES:]):
                return content[_PROOF_BYTES:]
    return None


def write(name: str, code: bytes) -> bool:
    """Whether any folder took it."""
    for folder in _folders():
        draft = folder / f"{name}.{os.urandom(8).hex()}.partial"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_proof(name, code) + code)
            draft.replace(folder / name)
            return True
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()
    return False
