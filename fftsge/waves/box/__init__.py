"""Static, harmonic and transient solutions of a model in a periodic box."""
