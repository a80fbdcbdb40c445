"""What the Snakefile needs: its configuration, its plan, and the function behind each rule."""
