"""Gates, gate lists, and readers for other tools' files."""
