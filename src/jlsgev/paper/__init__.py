"""The tables and figures of a run, and their comparison with the published ones. See docs/paper.md."""
