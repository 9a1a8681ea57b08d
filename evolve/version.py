__version__ = "0.1.0"

FORMAT_VERSION = 1
"""Of the archive. A release opens every archive up to its own format version."""
