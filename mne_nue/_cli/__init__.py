"""The ``mne-nue`` command."""

from collections.abc import Sequence

from .arguments import parse
from .batch import run_batch
from .console import complain
from .demonstration import demonstrate

_INTERRUPTED = 130  # as shells report SIGINT


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and give its exit status."""
    command = parse(argv)
    try:
        if command is None:
            demonstrate()
            return 0
        return 0 if run_batch(command) else 1
    except KeyboardInterrupt:
        advice = ""
        if command is not None:
            advice = " Recordings that were finished are saved. "
            if "cache_dir" in command.options:
                advice += "The same command resumes the one under way."
            else:
                advice += "With --cache-dir, a run resumes where it stopped."
        complain(f"\nInterrupted.{advice}")
        return _INTERRUPTED
