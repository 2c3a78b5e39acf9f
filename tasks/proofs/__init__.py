"""Arguments that a penalty is large enough."""
