"""What is asked of a survey, and the layers that help to answer it."""
