"""The program's version and a hash of its algorithms, by which results are traced back or known to be out of date."""

import functools
import hashlib
from pathlib import Path

import phonomark_algorithms
import phonomark_resources
from phonomark._model.errors import PhonomarkError


@functools.cache
def version() -> str:
    """Return the installed version, such as "1.1.0"."""
    from importlib import metadata  # Late, because it is slow to import.

    return metadata.version("phonomark")


@functools.cache
def algorithms_sha256() -> str:
    """Hash the algorithms' code and weights, which can change while the version does not.

    The frozen program carries its source files for this. Without them every release would hash alike, and cached
    results would outlive an upgrade.
    """
    package = Path(phonomark_algorithms.__file__).parent
    if not (package / "__init__.py").is_file():
        raise PhonomarkError("this copy of Phonomark lacks the source files of its algorithms; install it again")
    code = (path for path in package.rglob("*") if "__pycache__" not in path.parts and _is_code_or_weights(path))
    weights = filter(_is_code_or_weights, phonomark_resources.ROOT.rglob("*"))
    digest = hashlib.sha256()
    for path in sorted(code, key=Path.as_posix) + sorted(weights, key=Path.as_posix):
        # A copy with Windows line ends holds the same algorithms.
        digest.update(
            path.read_bytes().replace(b"\r\n", b"\n") if path.suffix in (".py", ".json") else path.read_bytes()
        )
    return digest.hexdigest()


def _is_code_or_weights(path: Path) -> bool:
    return path.suffix in (".py", ".json", ".npz", ".npy") and not path.name.startswith(".")
