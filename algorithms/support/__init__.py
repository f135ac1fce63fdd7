"""What the algorithms share: parameters, reading, projecting, writing, styling and reports."""
