"""One module per command: its public function and its result."""
