"""The theme, and the controls and dialogs that know nothing of the open design."""
