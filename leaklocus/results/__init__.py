"""Result classes, their JSON keys, and the sentences that users read."""
