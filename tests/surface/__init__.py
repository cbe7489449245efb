"""What each release offered its users, which later ones have to keep.

Each JSON file here is the surface of one release, and is never edited. A new release
adds its own::

    python -m tests.surface.describe > tests/surface/RELEASE.json
"""
