"""Jobs on IonQ's service: each is sent once, within the rate limit and the budget."""
