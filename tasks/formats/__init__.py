"""Models as other tools write and hold them."""
