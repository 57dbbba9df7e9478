"""Copy a checkout into the cache. With no copy named, print a digest of what the package is built from.

Only files whose content differs are written. Cargo and CMake go by modification times, so they
then rebuild exactly what changed, whichever checkout was built last.
"""

import hashlib
import sys
from pathlib import Path

PACKAGE = ".cargo Cargo.lock Cargo.toml CMakeLists.txt package.xml cmake config launch msg src srv"
FOR_TESTS = "README.md benches docs examples tests"


def files(root: Path, names: str) -> list[Path]:
    """The files at or under `names`, relative to `root`."""
    found = [path for name in names.split() for path in [root / name, *(root / name).rglob("*")]]
    return sorted(p.relative_to(root) for p in found if p.is_file() and "__pycache__" not in p.parts)


def mirror(source: Path, copy: Path) -> None:
    wanted = files(source, f"{PACKAGE} {FOR_TESTS}")
    for name in set(files(copy, f"{PACKAGE} {FOR_TESTS}")) - set(wanted):
        (copy / name).unlink()
    for name in wanted:
        content, target = (source / name).read_bytes(), copy / name
        if not target.is_file() or target.read_bytes() != content:
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(content)


def digest(root: Path) -> str:
    contents = (bytes(name) + b"\0" + (root / name).read_bytes() for name in files(root, PACKAGE))
    return hashlib.sha256(b"\0".join(contents)).hexdigest()


if __name__ == "__main__":
    if len(sys.argv) > 2:
        mirror(Path(sys.argv[1]), Path(sys.argv[2]))
    else:
        print(digest(Path(sys.argv[1])))
