"""The propagation models: path loss, walls and terrain diffraction."""
