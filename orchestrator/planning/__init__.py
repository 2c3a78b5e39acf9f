"""Keys, the plan, and what the database still lacks."""
