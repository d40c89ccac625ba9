"""File names with * or ?, which neither Windows' shells nor study files expand."""

import re
from collections.abc import Iterable
from pathlib import Path

from wipt.files import FilePath


def _counting_order(path: Path) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", path.name)]


def matching_files(names: Iterable[FilePath]) -> list[Path]:
    """Each pattern's files, with frame_2 before frame_10. A name that matches none stays."""
    files: list[Path] = []
    for path in map(Path, names):
        is_pattern = re.search(r"[*?]", path.name) and "**" not in path.name and not path.exists()
        matches = path.parent.glob(path.name) if is_pattern else ()
        files += sorted(matches, key=_counting_order) or [path]
    return files
