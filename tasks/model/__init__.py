"""Models, their files, and their encoding as binary problems."""
