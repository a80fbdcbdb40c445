"""The nuts engine, which samples with Stan."""
