"""The main window, which creates the components and lays them out."""
