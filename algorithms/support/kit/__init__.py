"""What a crew takes into the field: one module for each file of the kit."""
