"""The named Archimedean families and their generators."""
