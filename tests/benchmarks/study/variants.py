"""Variants of the LA method, which only the study uses."""

from mne_nue._algorithm.methods import METHODS
from mne_nue._algorithm.methods.bootstrap import Bootstrap
from mne_nue._algorithm.methods.la import LowDimensional

MOST_TERMS = 4


class Capped(LowDimensional):
    """Stop at a few terms. On real recordings LA would accept hundreds."""

    def best_candidate(self, search):
        if len(search.terms) < MOST_TERMS:
            return super().best_candidate(search)
        return None


class TestedByCMI(LowDimensional):
    """Rank as LA does, but stop as the bootstrap method does."""

    def best_candidate(self, search):
        left = search.candidates
        search.candidates = left[[self._scores(search).argmax()]]
        best = Bootstrap().best_candidate(search)
        search.candidates = left
        return best


METHODS.update(la_capped=Capped, la_cmi_test=TestedByCMI)
