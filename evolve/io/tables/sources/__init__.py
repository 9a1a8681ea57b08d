"""From a user's bytes to rows of cells."""
