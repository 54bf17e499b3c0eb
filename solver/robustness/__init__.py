"""What given sinks withstand, and the proof of it."""
