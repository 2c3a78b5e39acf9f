"""A model's QUBO: making it, storing it, decoding its samples and checking its proof."""
