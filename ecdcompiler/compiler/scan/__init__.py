"""From a scan to its compiled points."""
