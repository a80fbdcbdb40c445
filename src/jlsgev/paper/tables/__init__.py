"""Tables, each written as CSV, Markdown and LaTeX."""
