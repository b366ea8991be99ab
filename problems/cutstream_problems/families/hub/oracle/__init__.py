"""The two-phase method: route through the open hubs, and then price the closed ones."""
