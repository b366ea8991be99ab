"""The network and its demand."""
