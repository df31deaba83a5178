"""The check. It sees samples, a device and the ideal gates, and never the compiler."""
