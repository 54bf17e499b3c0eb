"""What the radio model says: its settings, one link's budget, and its fit to a survey."""
