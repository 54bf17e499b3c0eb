"""The base map: fetching its tiles, and drawing them on the canvas and in pictures."""
