"""The largest input that is accepted. Each limit lies well above real use."""

MAX_GATES = 100_000
"""In a program, with its repeated blocks written out."""
MAX_REPEAT_DEPTH = 10
"""Repeated blocks inside one another."""
MAX_BETA = 100
MAX_DISPLACEMENT = 1000
"""|α| of a displacement gate, and of the intermediate displacement of an ECD."""
MAX_GATE_NS = 100_000
MAX_DURATION_NS = 1e9
"""Of one wait. The limit on samples comes sooner at any usual rate."""
MAX_SAMPLES = 16_000_000
"""On each channel, and in any one array of a file."""
MAX_SWEEP_POINTS = 100_000

MAX_TEXT_BYTES = 16_000_000
MAX_TOML_BYTES = 1_000_000
"""TOML is some fifty times slower to parse than JSON."""
MAX_ARRAY_BYTES = 750_000_000
"""All the arrays of a file together, unpacked."""
MAX_NESTING = 32
"""Lists and sections inside one another, in a TOML or JSON file."""
MAX_BRACKETS = 500_000
"""Lists and sections in a typed file, which take far more memory than their text."""
MAX_TABLE_ROWS = 200_000
MAX_TABLE_CELLS = 1_000_000
