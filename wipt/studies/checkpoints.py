"""Finished chunks on disk, so that an interrupted run loses only those in progress."""

import json
import re
from pathlib import Path

import numpy as np

from wipt.errors import InputError
from wipt.files import FORMAT_VERSION, atomic
from wipt.model import Floats
from wipt.studies.chunks import code_fingerprint
from wipt.studies.study import Study

_OWN_FILE = re.compile(r"study\.json|\d+\.npy|\.[0-9a-f]{32}\.(npy|json)")


def differences(stored: str, current: str) -> str:
    """Which settings differ between two descriptions of a study, in words."""

    def flat(text: str) -> dict[str, object]:
        settings = json.loads(text)
        return settings.pop("scenario") | settings

    old, new = flat(stored), flat(current)
    changed = [key for key in old | new if old.get(key) != new.get(key)]
    return ", ".join(changed) or ("the order of the grid" if stored != current else "")


class Checkpoints:
    """The folder beside a result that is still being computed."""

    def __init__(self, out: Path, study: Study) -> None:
        self.folder = out.with_name(out.name + ".parts")
        self._label = self.folder / "study.json"
        self._identity = {
            "format_version": FORMAT_VERSION,
            "study": study._settings(),
            "code": code_fingerprint(),
        }

    def check(self, overwrite: bool) -> bool:
        """Whether the folder belongs to this study. Refuses one that does not, unless forced."""
        if not self._label.exists():
            return False
        try:
            stored = json.loads(self._label.read_bytes())
            changed = differences(stored["study"], str(self._identity["study"]))
        except (ValueError, KeyError, TypeError):
            stored, changed = None, "study.json is damaged"
        if stored != self._identity and not overwrite:
            raise InputError(
                f"{self.folder} holds an unfinished run with other settings "
                f"({changed or 'the version of wipt'}). Restore them to resume, choose another "
                "output, or discard that run with --force (overwrite=True)."
            )
        return stored == self._identity

    def open(self, overwrite: bool) -> None:
        if not self.check(overwrite):
            self.remove()
            with atomic(self._label) as draft:
                draft.write_text(json.dumps(self._identity))

    def get(self, index: int, shape: tuple[int, ...]) -> Floats | None:
        try:
            moments = np.load(self.folder / f"{index}.npy", allow_pickle=False)
        except (OSError, ValueError, EOFError):  # missing or damaged: compute it again
            return None
        return moments if moments.shape == shape else None

    def put(self, index: int, moments: Floats) -> None:
        with atomic(self.folder / f"{index}.npy") as draft:
            np.save(draft, moments)

    def remove(self) -> None:
        """Delete the files that wipt wrote, the label last, and the folder if that empties it."""
        if self.folder.is_dir():
            for path in sorted(self.folder.iterdir(), key=lambda path: path == self._label):
                if _OWN_FILE.fullmatch(path.name):
                    path.unlink(missing_ok=True)
            if not any(self.folder.iterdir()):
                self.folder.rmdir()
