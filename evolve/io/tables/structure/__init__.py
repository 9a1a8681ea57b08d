"""From rows of cells to a table: where it lies, its header, and what each column is for."""
