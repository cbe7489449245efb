"""Intracranial EEG before and during eight seizures (Kramer et al., 2008)."""

from ._dataset import data_path, load_epochs

__all__ = ["data_path", "load_epochs"]
