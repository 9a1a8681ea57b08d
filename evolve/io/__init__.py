"""Files: the archive, and users' tables."""
