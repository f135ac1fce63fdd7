"""The one record of a programme: its schedule, its measurements and its visits, and how new visits join them."""
