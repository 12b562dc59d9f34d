"""Two models side by side: a row for every figure that the manual gives, on the same recordings and scenes."""
