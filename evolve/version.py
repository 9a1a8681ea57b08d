__version__ = "0.1.0"

FORMAT_VERSION = 1
"""Of a plain archive, which every release opens. `schema.NEWEST_FORMAT` is the last it reads."""
