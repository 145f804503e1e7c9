"""The multi-species life-cycle model of Bordes (2023)."""
