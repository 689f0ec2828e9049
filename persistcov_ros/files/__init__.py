"""Mission files and operators' area files."""
