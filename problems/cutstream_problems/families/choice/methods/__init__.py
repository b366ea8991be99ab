"""Prices that lie on no given grid."""
