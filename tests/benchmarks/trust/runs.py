"""The runs behind the tables, each computed once."""

from .. import recordings
from ..journal import Journal
from .searches import DEFAULT, OURS, SEARCHES


class Runs:
    """Those of infer_network have their own journal, so they can be renewed alone."""

    def __init__(self, path, quick, forget):
        self.quick, self.real = quick, recordings.available() and not quick
        own = path.with_stem(f"{path.stem}_{OURS}")
        if forget:
            own.unlink(missing_ok=True)
        self._ours, self._peers = Journal(own), Journal(path)

    def journal(self, search=DEFAULT):
        return self._ours if search == OURS else self._peers

    def once(self, search, function, *arguments):
        key = function.__name__, *arguments
        return self.journal(search).run(key, function, *arguments)

    def repeat(self, count, function, *arguments, search=DEFAULT):
        """Call ``function(*arguments, seed)`` for that many seeds."""
        seeds = range(min(count, 2) if self.quick else count)
        return [self.once(search, function, *arguments, seed) for seed in seeds]

    def compare(self, count, slow_count, function, *arguments):
        """Repeat ``function(search, *arguments, seed)`` for each search.

        The slow default gets only the first ``slow_count`` seeds.
        """
        return {
            search: self.repeat(
                slow_count if search == DEFAULT else count,
                function,
                search,
                *arguments,
                search=search,
            )
            for search in SEARCHES
        }

    def cases(self, cases):
        """Give all of them, or the first in a quick run."""
        return list(cases)[: 1 if self.quick else None]
