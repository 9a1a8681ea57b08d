"""The formula language, and users' functions with their derivatives."""
