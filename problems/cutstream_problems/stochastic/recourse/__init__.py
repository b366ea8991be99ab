"""The second stage: conditioned once, solved scenario by scenario, and turned into cuts."""
