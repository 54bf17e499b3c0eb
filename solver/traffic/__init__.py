"""Traffic: the delivery ratio of a LoRaWAN star, and the relay load and lifetime of a mesh."""
