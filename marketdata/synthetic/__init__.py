"""A market made from the seed: away venues, a listing exchange, and other traders on this book."""
