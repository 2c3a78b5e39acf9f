"""Nine everyday problems: their own files, their models, and their answers."""
