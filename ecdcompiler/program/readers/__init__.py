"""Other tools' gate lists. Each reader gives `Layers`."""
