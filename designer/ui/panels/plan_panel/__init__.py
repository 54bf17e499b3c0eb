"""The right panel, which holds the main workflow from the radius to the export."""
