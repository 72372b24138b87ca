"""Checks Numba's cache files before it loads them. It runs whatever machine code it finds there."""

import contextlib
import hashlib
from pathlib import Path

from rapa_env.basics.atomic import replacing


class CacheFiles:
    """The files that Numba keeps for one kernel, and a checksum of ours beside them."""

    def __init__(self, folder: str, kernel_name: str) -> None:
        self._folder = Path(folder)
        self._kernel_name = kernel_name
        self._checksum_file = self._folder / f"{kernel_name}.sha256"

    def verify(self) -> bool:
        """Return whether there are files, all just as they were sealed. Delete any others."""
        files = self._files()
        with contextlib.suppress(OSError):
            if files and self._checksum_file.read_bytes() == _checksum(files):
                return True
        for file in files:
            file.unlink(missing_ok=True)
        return False

    def seal(self) -> None:
        """Record the checksum of files that were just written. Without one, they are only compiled anew."""
        with contextlib.suppress(OSError), replacing(self._checksum_file) as partial:
            partial.write_bytes(_checksum(self._files()))

    def _files(self) -> list[Path]:
        return sorted(self._folder.glob(f"*.{self._kernel_name}-*.nb[ic]"))


def _checksum(files: list[Path]) -> bytes:
    digest = hashlib.sha256()
    for file in files:
        digest.update(file.name.encode())
        digest.update(file.read_bytes())
    return digest.hexdigest().encode()
