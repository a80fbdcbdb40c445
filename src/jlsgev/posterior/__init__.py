"""A fitted model: its draws, its file, and levels and scores at any place."""
