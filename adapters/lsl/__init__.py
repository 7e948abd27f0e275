"""Lab Streaming Layer: samples in, and results out."""
