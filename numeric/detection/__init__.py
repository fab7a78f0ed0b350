"""What sensors can detect under noise and model error."""
