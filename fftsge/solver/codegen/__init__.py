"""The code that emits vector instructions, and its compilation. The mathematics lies outside this folder."""
