"""Ways to put a resource in sample order, behind one interface."""
