"""Results as messages, bills, report content and exported files."""
