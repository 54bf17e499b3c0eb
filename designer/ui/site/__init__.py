"""The real site under the design: its picture, its base map and its radios."""
