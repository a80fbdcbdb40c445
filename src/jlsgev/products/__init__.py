"""What people take away from a fit: tables, grids, maps and the report."""
