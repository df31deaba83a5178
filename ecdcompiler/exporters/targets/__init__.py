"""One small module for each kind of export. None needs a vendor's package."""
