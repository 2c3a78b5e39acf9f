"""From a model as real tools write it to one of integers with short numbers."""
