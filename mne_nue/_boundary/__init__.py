"""The MNE boundary: from recordings to segments, and from embeddings to results."""
