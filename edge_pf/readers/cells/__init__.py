"""What one cell or header says: a name, a number, a unit or a mark of quality."""
