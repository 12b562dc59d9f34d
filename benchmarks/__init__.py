"""Speed and memory, on simulated sound: what is in the sound barely changes the cost."""
