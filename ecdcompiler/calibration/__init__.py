"""What the compiler must know about a device: dispersion tables and tuned qubit pulses."""
