"""The two-stage biomass model of Taboada and Anadón (2016)."""
