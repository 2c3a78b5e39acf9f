"""What a campaign file asks for."""
