"""Finished runs on disk, so that a long benchmark resumes."""

import json
from pathlib import Path


class Journal:
    """A file with one line of JSON for each finished run. Lines are only appended."""

    def __init__(self, path):
        self._path = Path(path)
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._path.touch()
        self._runs, self._read = {}, 0

    def get(self, key):
        """Give a run's result, or None. Other processes may have added it."""
        with self._path.open("rb") as file:
            file.seek(self._read)
            for line in file:
                if line.endswith(b"\n"):
                    self._read += len(line)
                    try:
                        name, result = json.loads(line)
                    except ValueError:  # torn by a kill
                        continue
                    self._runs[name] = result
        return self._runs.get(repr(key))

    def run(self, key, function, *arguments):
        """Give a run's result, and compute it if it is not on disk."""
        if self.get(key) is None:
            line = json.dumps([repr(key), function(*arguments)])
            with self._path.open("a") as file:
                file.write(f"\n{line}\n")
        return self.get(key)
