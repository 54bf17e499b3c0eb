"""Text, JSON, XML and archive syntax, independent of the content's meaning."""
