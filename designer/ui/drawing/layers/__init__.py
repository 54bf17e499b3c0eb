"""The layers that are drawn under and over the network."""
