"""The science, as pure functions on frozen values."""
